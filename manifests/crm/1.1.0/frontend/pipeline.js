// A frame has no token. It asks the frontend around it to call its extension's capabilities.
const status = document.querySelector("[role=status]");
const table = document.querySelector("table");

addEventListener("message", ({ source, data }) => {
  if (source !== parent) return;
  if (data.theme) document.documentElement.style.colorScheme = data.theme;
  if (data.id === 1 && data.error) status.textContent = data.error.message;
  if (data.id === 1 && data.result) draw(data.result);
  parent.postMessage({ height: document.documentElement.offsetHeight }, "*");
});
parent.postMessage({ id: 1, capability: "crm.deal.pipeline" }, "*");

function draw({ currency, stages }) {
  const money = new Intl.NumberFormat(undefined, { style: "currency", currency });
  const largest = Math.max(1, ...stages.map((stage) => Number(stage.amount)));
  status.textContent = "There are no deals yet.";
  status.hidden = stages.length > 0;
  for (const { stage, deals, amount } of stages) {
    const row = table.insertRow();
    row.append(Object.assign(document.createElement("th"), { textContent: stage, scope: "row" }));
    row.insertCell().textContent = deals === 1 ? "1 deal" : `${deals} deals`;
    row.insertCell().textContent = money.format(amount);
    const bar = row.insertCell().appendChild(document.createElement("div"));
    bar.className = "bar";
    bar.style.width = `${(100 * Number(amount)) / largest}%`;
  }
}
