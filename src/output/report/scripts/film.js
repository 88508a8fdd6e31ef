const film = JSON.parse(document.getElementById("film").textContent);
const [quantity, slider, time, field, topValue] = ["quantity", "slider", "time", "field", "top"].map((id) => document.getElementById(id));
function show() {
  const chosen = film.quantities[quantity.selectedIndex];
  field.src = chosen.images[slider.value];
  topValue.textContent = "≥ " + chosen.top;
  time.textContent = "t = " + film.times[slider.value];
}
quantity.addEventListener("input", show);
slider.addEventListener("input", show);
show();
