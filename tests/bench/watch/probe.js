// Uses the page as an operator does, and then writes what it saw in place of the page.

const violations = [];
addEventListener("securitypolicyviolation", (event) => violations.push(event.violatedDirective));
addEventListener("error", (event) => violations.push(event.message));
addEventListener("unhandledrejection", (event) => violations.push(String(event.reason)));
const pause = (ms) => new Promise((done) => setTimeout(done, ms));
const one = (selector) => document.querySelector(selector);

function mouse(target, kind, share) {
  const box = one("#spectrum .nsewdrag").getBoundingClientRect();
  const place = { clientX: box.left + share * box.width, clientY: box.top + box.height / 2 };
  target.dispatchEvent(new MouseEvent(kind, { bubbles: true, buttons: kind === "mouseup" ? 0 : 1, ...place }));
}

addEventListener("load", async () => {
  while (document.querySelectorAll(".nsewdrag").length < 3) await pause(100);
  await pause(300);
  const area = one("#spectrum .nsewdrag");
  const span = () => [...one("#spectrum .plot").layout.xaxis.range];
  const whole = span();
  mouse(area, "mousemove", 0.5);
  await pause(300);
  const readout = one("#spectrum .readout").textContent;
  mouse(area, "mousedown", 0.4);
  mouse(document, "mousemove", 0.6);
  mouse(document, "mouseup", 0.6);
  await pause(1500);
  const seen = { whole, readout, zoomed: span(), title: document.title, sketch: one("#prompt pre").textContent };
  const list = one("#spectrum select");
  list.value = [...list.options].at(-1).value;
  list.dispatchEvent(new Event("change"));
  await pause(500);
  document.documentElement.textContent = JSON.stringify({
    ...seen,
    violations,
    marks: one("#marks").textContent,
    text: document.body.innerText,
    labels: [...document.querySelectorAll("#spectrum svg text")].map((each) => each.textContent),
    injected: document.querySelectorAll("#x, body script, body a[href], svg a, tspan[style]").length,
    overflow: document.documentElement.scrollWidth - innerWidth,
  });
});
