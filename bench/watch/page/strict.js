// Lets Plotly work under a policy that forbids inline styles. Its style attributes are set as properties instead, and
// its style sheet for maps, of which this page has none, is left out.

const setAttribute = Element.prototype.setAttribute;
Element.prototype.setAttribute = function (name, value) {
  if (name === "style") this.style.cssText = value;
  else setAttribute.call(this, name, value);
};
document.head.appendChild = (node) => {
  if (node.localName !== "style" || !node.textContent) document.head.append(node);
  return node;
};
