"use strict";

const COLOURS = ["#2563eb", "#d97706", "#059669", "#9333ea"];
const YEAR = 365.25 * 86400000;
const isoDay = (time) => new Date(time).toISOString().slice(0, 10);

// Ticks on the first of a month or year, or on single days for a short range.
function dateTicks(axis) {
  const years = (axis.max - axis.min) / YEAR;
  const times = [];
  if (years < 0.2) {
    const step = Math.max(1, Math.ceil(years * 365 / 8)) * 86400000;
    for (let time = axis.min; time <= axis.max; time += step) times.push(time);
  } else {
    const step = [1, 2, 3, 6, 12, 24, 60, 120].find((months) => (years * 12) / months <= 13) || 240;
    const first = Math.floor((new Date(axis.min).getUTCFullYear() * 12) / step) * step;
    for (let months = first; Date.UTC(0, months - 1900 * 12) <= axis.max; months += step) {
      times.push(Date.UTC(0, months - 1900 * 12));
    }
  }
  axis.ticks = times.filter((time) => time >= axis.min).map((value) => ({ value }));
}

function tickLabel(time) {
  const years = (this.max - this.min) / YEAR;
  return isoDay(time).slice(0, years > 6.5 ? 4 : years < 0.2 ? 10 : 7);
}

// Round times of day, for a chart of one session.
function timeTicks(axis) {
  const step = 60000 * ([1, 5, 15, 30, 60].find((minutes) => (axis.max - axis.min) / (60000 * minutes) <= 12) || 120);
  axis.ticks = [];
  for (let value = Math.ceil(axis.min / step) * step; value <= axis.max; value += step) axis.ticks.push({ value });
}

const toPoint = ([when, text]) => ({ x: Date.parse(when), y: Number(text), text });

function drawChart(canvas) {
  const lines = JSON.parse(document.getElementById(canvas.dataset.lines).textContent);
  const faint = "#7c8696";
  const { zone, follows } = lines[0];
  const clock = (more) => (time) =>
    new Date(time).toLocaleTimeString("en-GB", { timeZone: zone, hour: "2-digit", minute: "2-digit", ...more });
  const chart = new Chart(canvas, {
    type: "line",
    data: {
      datasets: lines.map((line, position) => ({
        label: line.label,
        data: line.points.map(toPoint),
        borderColor: line.faint ? "#94a3b8" : COLOURS[lines.slice(0, position).filter((l) => !l.faint).length % 4],
        backgroundColor: "transparent",
        borderWidth: 1.5,
        pointRadius: lines.every((each) => each.points.length < 30) ? 2 : 0,
      })),
    },
    options: {
      animation: false,
      parsing: false,
      maintainAspectRatio: false,
      interaction: { mode: "nearest", axis: "x", intersect: false },
      scales: {
        x: { type: "linear", bounds: "data", afterBuildTicks: zone ? timeTicks : dateTicks, grid: { display: false },
             ticks: { callback: zone ? clock({ timeZoneName: "short" }) : tickLabel, color: faint, maxRotation: 0 } },
        y: { grid: { color: "#8882" }, ticks: { color: faint } },
      },
      plugins: {
        legend: { align: "end", labels: { color: faint, boxHeight: 0 } },
        tooltip: { callbacks: { title: ([item]) => (zone ? clock({ second: "2-digit", timeZoneName: "short" }) : isoDay)(item.raw.x),
                                label: (item) => `${item.dataset.label}: ${item.raw.text}` } },
      },
    },
  });
  document.addEventListener("values", ({ detail }) => {
    const value = detail[follows];
    const points = chart.data.datasets[0].data;
    if (!value?.point || value.day !== lines[0].label || toPoint(value.point).x <= points.at(-1).x + 1000) return;
    points.push(toPoint(value.point));
    chart.update();
  });
  const ranges = document.querySelectorAll("[data-chart-years]");
  for (const button of ranges) {
    button.addEventListener("click", () => {
      const times = chart.data.datasets.flatMap((line) => [line.data[0].x, line.data.at(-1).x]);
      const years = Number(button.dataset.chartYears);
      chart.options.scales.x.min = years ? Math.max(Math.min(...times), Math.max(...times) - years * YEAR) : undefined;
      ranges.forEach((other) => other.setAttribute("aria-pressed", other === button));
      chart.update();
    });
  }
}

// A page that waits for queued work reloads itself, unless somebody is typing in it.
function reloadWhileWaiting() {
  setInterval(() => document.activeElement.matches("input, select, textarea") || location.reload(), 2000);
}

// While the server cannot be reached, a value says that it is stale rather than stand there as live.
async function refreshValues() {
  const cells = [...document.querySelectorAll("[data-value]")];
  if (!cells.length || document.hidden) return;
  const query = new URLSearchParams(cells.map((cell) => ["index", cell.dataset.value]));
  try {
    const values = await (await fetch(`${document.querySelector("[data-values]").dataset.values}?${query}`)).json();
    for (const cell of cells) cell.innerHTML = values[cell.dataset.value].html;
    document.dispatchEvent(new CustomEvent("values", { detail: values }));
  } catch {
    for (const badge of document.querySelectorAll("[data-value] .good")) {
      Object.assign(badge, { className: "badge attention", textContent: "Stale" });
    }
  }
}

// Swaps in fresh copies of some parts of the page, except one that has the keyboard's focus.
async function refreshParts() {
  const response = document.hidden ? null : await fetch(location.href).catch(() => null);
  if (!response?.ok) return;
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const part of document.querySelectorAll("[data-refreshes]")) {
    if (!part.contains(document.activeElement)) part.replaceWith(fresh.getElementById(part.id) ?? part);
  }
}

document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, select, textarea")) return;
  document.querySelector(".search input")?.focus();
  event.preventDefault();
});

document.addEventListener("submit", (event) => {
  if (event.target.dataset.confirm && !confirm(event.target.dataset.confirm)) event.preventDefault();
});

// The admin theme would copy a chosen file's name into the nearest text field.
document.addEventListener("change", (event) => event.target.matches(".page [type=file]") && event.stopPropagation(), true);

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("canvas[data-lines]").forEach(drawChart);
  if (document.querySelector("[data-waiting]")) reloadWhileWaiting();
  if (document.querySelector("[data-refreshes]")) setInterval(refreshParts, 10000);
  refreshValues();
  setInterval(refreshValues, 5000);
});
