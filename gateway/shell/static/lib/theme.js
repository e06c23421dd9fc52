// Light or dark: the system's choice, until the user makes one.

const KEY = "gateway.theme";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
systemIsDark.addEventListener("change", applyTheme);

export const currentTheme = () =>
  localStorage.getItem(KEY) ?? (systemIsDark.matches ? "dark" : "light");

export function applyTheme() {
  document.documentElement.style.colorScheme = localStorage.getItem(KEY) ?? "";
  dispatchEvent(new Event("theme"));
}

export function toggleTheme() {
  localStorage.setItem(KEY, currentTheme() === "dark" ? "light" : "dark");
  applyTheme();
}
