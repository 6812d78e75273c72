// The API reference, drawn from the OpenAPI schema.

import { ask, send, setKey } from "./api.js";
import { byId, html, notice, sentence } from "./dom.js";

const code = (text) => text.split("`").map((piece, n) => (n % 2 ? html("code", {}, piece) : piece));
const pretty = (value) => JSON.stringify(value, null, 2);

function typeOf(schema) {
  if (schema.$ref) return schema.$ref.split("/").pop();
  if (schema.enum) return schema.enum.join(" | ");
  if (schema.anyOf)
    return [...new Set(schema.anyOf.map(typeOf))].filter((type) => type !== "null").join(" | ");
  if (schema.type === "array") return `list of ${typeOf(schema.items ?? schema.prefixItems[0])}`;
  return schema.type ?? "any";
}

const members = (entries) =>
  html(
    "dl",
    {},
    entries.map(([name, schema]) => [
      html("dt", {}, html("code", {}, name), " ", html("span", { class: "faint" }, typeOf(schema))),
      html("dd", {}, code(schema.description ?? "")),
    ]),
  );

function examplesOf(body, schemas) {
  if (body.examples) return Object.values(body.examples);
  const { examples, properties } = schemas[typeOf(body.schema)] ?? body.schema;
  const shown = Object.entries(properties ?? {}).filter(([, one]) => one.examples);
  const listed = Object.fromEntries(shown.map(([name, one]) => [name, one.examples[0]]));
  return [{ value: examples?.[0] ?? listed }];
}

function trial(path, verb, operation, schemas) {
  const body = operation.requestBody?.content["application/json"];
  const examples = body ? examplesOf(body, schemas) : [];
  const given = (operation.parameters ?? []).filter((parameter) => "example" in parameter);
  const isInPath = path.includes("{");
  const pairs = given.map(({ name, example }) => [name, example]);
  const address = html("input", { value: isInPath ? pairs[0]?.[1] : new URLSearchParams(pairs) });
  const text = html("textarea", { rows: 7, spellcheck: "false" }, pretty(examples[0]?.value));
  const output = html("pre", { hidden: true, tabindex: 0, role: "status" });
  const submit = async (event) => {
    event.preventDefault();
    const rest = isInPath
      ? encodeURIComponent(address.value)
      : address.value.replace(/^\??(?=.)/, "?");
    const request = send(`.${path.replace(/\{.*/, "")}${rest}`, body && text.value, null, verb);
    output.textContent = await request.then(answerOf, () => "The service cannot be reached.");
    output.hidden = false;
  };
  const choices = examples.map(
    ({ summary, value }) =>
      summary &&
      html(
        "button",
        { type: "button", class: "link", onclick: () => (text.value = pretty(value)) },
        summary,
      ),
  );
  const needsPut = verb === "PATCH" || verb === "DELETE";
  return html(
    "form",
    { onsubmit: submit },
    html("div", { class: "row" }, choices),
    needsPut && html("p", { class: "faint" }, "The example is the document that PUT's adds."),
    operation.parameters && html("label", {}, isInPath ? "Id" : "Parameters", address),
    body && html("label", {}, "Body", text),
    html("button", { class: "primary" }, `Send ${verb}`),
    output,
  );
}

async function answerOf(response) {
  const isJson = response.headers.get("Content-Type")?.includes("json");
  return `${response.status}\n${isJson ? pretty(await response.json()) : await response.text()}`;
}

function route(path, verb, operation, schemas) {
  const [takes, gives] = [operation.requestBody, operation.responses[200]].map(
    (part) => part?.content["application/json"]?.schema,
  );
  const parameters = operation.parameters?.map(({ name, schema }) => [name, schema]);
  const inputs = parameters ?? (takes && Object.entries((schemas[typeOf(takes)] ?? takes).properties));
  return html(
    "details",
    { class: "card" },
    html(
      "summary",
      {},
      html("code", {}, html("span", { class: "verb" }, verb), path),
      html("span", { class: "faint" }, code(operation.description.split(/(?<=\.) /)[0])),
    ),
    html(
      "p",
      {},
      code(operation.description),
      ` The answer is ${gives ? `a ${typeOf(gives)}` : "text"}, or a Problem.`,
    ),
    trial(path, verb, operation, schemas),
    inputs && members(inputs),
  );
}

function reference({ paths, components: { schemas, securitySchemes } }) {
  const routes = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([verb, operation]) =>
      route(path, verb.toUpperCase(), operation, schemas),
    ),
  );
  const shapes = Object.entries(schemas).map(([name, { description, properties }]) =>
    html(
      "details",
      { class: "card" },
      html("summary", {}, html("code", {}, name)),
      description && html("p", {}, code(description)),
      members(Object.entries(properties ?? {})),
    ),
  );
  const key = html("input", {
    type: "password",
    autocomplete: "off",
    oninput: () => setKey(key.value.trim()),
    onchange: addExamples,
  });
  return html(
    "div",
    {},
    securitySchemes && html("label", {}, "API key", key),
    html("h2", {}, "Routes"),
    routes,
    html("h2", {}, "Shapes"),
    shapes,
  );
}

const failure = (error) =>
  notice("The schema did not load", html("p", {}, sentence(error.message)));

/** With a key, the schema has examples. They go only where nothing was typed. */
async function addExamples() {
  const fresh = await ask("openapi.json").then(reference, () => null);
  const [forms, olds] = [fresh, document].map((root) => [...(root?.querySelectorAll("form") ?? [])]);
  forms.forEach((form, n) => {
    const old = olds[n];
    const inputs = [...old.querySelectorAll("input, textarea")];
    const isUntouched = inputs.every((input) => input.value === input.defaultValue);
    if (isUntouched && !old.matches(":hover, :focus-within") && old.querySelector("pre").hidden)
      old.replaceWith(form);
  });
}

byId("reference").replaceChildren(await ask("openapi.json").then(reference).catch(failure));
