import { api } from "../lib/api.js";
import { fill, h, icon } from "../lib/dom.js";
import { spoken } from "../lib/format.js";
import { beginSignIn } from "../lib/oidc.js";
import { session } from "../lib/session.js";
import { whenPressed } from "../widgets/actions.js";
import { form } from "../widgets/form.js";
import { notice } from "../widgets/states.js";

/** @param {unknown} [problem] */
export function signInView(problem) {
  const { local, oidc, personas } = session.methods;
  document.title = "Sign in";
  const people = personas.map(({ name, summary }) => {
    const text = h(
      "span",
      {},
      h("strong", {}, spoken(name)),
      h("span", { class: "muted" }, summary),
    );
    const button = h(
      "button",
      { class: "persona" },
      h("span", { class: "avatar", "aria-hidden": true }, name[0]),
      text,
    );
    return whenPressed(button, async () =>
      session.begin((await api.post("/api/auth/persona", { name })).token),
    );
  });
  const single =
    oidc &&
    whenPressed(
      h(
        "button",
        { class: local ? null : "primary" },
        icon("vpn_key"),
        "Continue with single sign-on",
      ),
      () => beginSignIn(oidc),
    );
  const ways = [
    people.length > 0 && h("div", { class: "personas" }, people),
    single,
    local && accountForm(),
  ].filter(Boolean);
  return h(
    "main",
    { class: "entrance" },
    h(
      "div",
      { class: "card stack" },
      h(
        "div",
        { class: "title" },
        h("span", { class: "mark" }, icon("widgets")),
        h("h1", {}, "Sign in"),
      ),
      !!problem && notice(problem),
      ways.flatMap((way, index) => [index > 0 && h("p", { class: "divider" }, "or"), way]),
      !ways.length &&
        h("p", {}, "This gateway has neither local accounts nor an identity provider."),
    ),
  );
}

function accountForm() {
  const holder = h("div");
  /** @param {boolean} isNew */
  function draw(isNew) {
    /** @param {import("../lib/shapes.js").Row} input */
    async function send(input) {
      if (isNew) await api.post("/api/auth/signup", input);
      session.begin((await api.post("/api/auth/login", input)).token);
    }
    const fields = [
      { id: "email", label: "Email", type: "email", required: true, autocomplete: "username" },
      {
        id: "password",
        label: "Password",
        type: "password",
        required: true,
        autocomplete: isNew ? "new-password" : "current-password",
      },
    ];
    const onclick = () => draw(!isNew).querySelector("input")?.focus();
    const other = h(
      "button",
      { type: "button", class: "quiet", onclick },
      isNew ? "I have an account" : "Create an account",
    );
    const submits = [{ label: isNew ? "Create account" : "Sign in", send }];
    return fill(holder, form({ id: "account", sections: [{ fields }], submits, buttons: [other] }));
  }
  return draw(false);
}
