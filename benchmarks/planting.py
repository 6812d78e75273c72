"""Altered copies of texts, whose originals are known."""


def altered(title, generator):
    """With one or two slips: a letter changed, lost or swapped, or the words in another order."""
    for _ in range(generator.randint(1, 2)):
        at, words = generator.randrange(len(title) or 1), title.split()
        title = generator.choice(
            [
                title[:at] + generator.choice("aeinorst") + title[at + 1 :],
                title[:at] + title[at + 1 :],
                title[:at] + title[at : at + 2][::-1] + title[at + 2 :],
                " ".join(words[-1:] + words[:-1]),
            ]
        )
    return title


def with_slips(text, generator):
    """Two letters change places in one word of a hundred, and in one at least."""
    words = text.split(" ")
    long = [n for n, word in enumerate(words) if len(word) > 5 and word.isalpha()]
    for n in generator.sample(long, min(len(long), 1 + len(words) // 100)):
        at = generator.randrange(1, len(words[n]) - 2)
        words[n] = words[n][:at] + words[n][at : at + 2][::-1] + words[n][at + 2 :]
    return " ".join(words)


def reformatted(text, generator):
    """Without its commas, and with its lines broken elsewhere."""
    words = text.replace(", ", " ").split()
    return "".join(word + generator.choice("          \n") for word in words)


def shortened(text, generator):
    """Without a twentieth of its words, all in one place."""
    words = text.split(" ")
    at = generator.randrange(len(words))
    return " ".join(words[:at] + words[at + 1 + len(words) // 20 :])


CHANGES = {"reformatted": reformatted, "with slips": with_slips, "shortened": shortened}
