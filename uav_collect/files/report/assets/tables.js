// The tables that follow the clock.
function startFleetTable() {
  const rows = uavs.map((uav) => {
    const row = add(document.querySelector("#now tbody"), "tr");
    const button = add(add(row, "th", { scope: "row" }), "button", { type: "button", title: uav.id });
    add(button, "i", { class: "swatch" }).style.color = uav.colour;
    add(button, "bdi", {}, uav.id);
    button.addEventListener("click", () => set("picked", view.picked === uav ? null : uav));
    const [speed, height] = [add(row, "td"), plan.band && add(row, "td")];
    return { uav, button, speed, height, hearing: add(row, "td"), rate: add(row, "td") };
  });
  if (!plan.band) byId("height-column").remove();
  watch("picked", () => {
    for (const { uav, button } of rows) button.setAttribute("aria-pressed", view.picked === uav);
  });
  watch("time", () => {
    for (const { uav, speed, height, hearing, rate } of rows) {
      const contact = liveContact(uav, view.time);
      write(speed, `${flightAt(uav, view.time).speed.toFixed(1)} m/s`);
      if (height) write(height, `${flightAt(uav, view.time).height.toFixed(0)} m`);
      write(hearing, contact ? contact.sensor.id : "–");
      write(rate, contact ? bitRate(sentIn(contact, view.time).rate) : "–");
    }
  });
}

function startSensorTable() {
  byId("sensors").hidden = !sensors.length;
  const rows = [...document.querySelectorAll("#sensors tbody tr")].map((row, index) => {
    row.style.setProperty("--colour", sensors[index].collector.colour);
    return { row, sensor: sensors[index], inSight: sensors.length <= 100 };
  });
  const fill = (cell, share, text) => {
    cell.querySelector(".bar")?.style.setProperty("--share", share.toFixed(3));
    write(cell.querySelector("span"), text);
  };
  const refresh = (entry) => {
    const { share, energy } = progressAt(entry.sensor, view.time);
    if (energy === entry.energy) return;
    entry.energy = energy;
    fill(entry.row.cells[2], share, percent(share));
    fill(entry.row.cells[3], energy / entry.sensor.energy, figure(energy));
  };

  // Any change lays a long table out anew, so while the mission plays only the rows in sight follow it.
  const sight = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) rows[target.sectionRowIndex].inSight = isIntersecting;
  });
  if (sensors.length > 100) for (const { row } of rows) sight.observe(row);
  let settling;
  watch("time", () => {
    rows.filter(({ inSight }) => inSight).forEach(refresh);
    clearTimeout(settling);
    settling = setTimeout(() => rows.forEach(refresh), 400);
  });

  const filter = () => {
    const wanted = byId("find").value.trim().toLowerCase();
    for (const { row, sensor } of rows) {
      row.hidden =
        !sensor.id.toLowerCase().includes(wanted) || (view.picked ?? sensor.collector) !== sensor.collector;
    }
    const count = rows.filter(({ row }) => !row.hidden).length;
    write(byId("shown"), count < rows.length ? `${count} of ${rows.length} shown` : "");
  };
  byId("find").addEventListener("input", filter);
  watch("picked", filter);
}

/** A bar for each sensor beside the map, where they fit. The sensor table says the same in words. */
function startProgressBars() {
  if (sensors.length > 100) return;
  const bars = uavs.flatMap((uav) =>
    [...new Set(uav.contacts.map((contact) => contact.sensor))].map((sensor) => {
      const item = add(byId("progress"), "div", { title: sensor.id });
      add(item, "bdi", {}, sensor.id);
      item.style.setProperty("--colour", uav.colour);
      return { sensor, bar: add(item, "i", { class: "bar" }) };
    }),
  );
  watch("time", () => {
    for (const { sensor, bar } of bars)
      bar.style.setProperty("--share", progressAt(sensor, view.time).share.toFixed(3));
  });
}

function startTotals() {
  const total = sensors.reduce((sum, sensor) => sum + sensor.bits, 0);
  watch("time", () => {
    const shares = sensors.map((sensor) => progressAt(sensor, view.time).share);
    const bits = shares.reduce((sum, share, index) => sum + share * sensors[index].bits, 0);
    const done = shares.filter((share) => share === 1).length;
    write(
      byId("collected"),
      total ? `${percent(bits / total)}% of the data, ${done} of ${sensors.length} done` : "",
    );
  });
}
