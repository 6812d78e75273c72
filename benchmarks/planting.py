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
