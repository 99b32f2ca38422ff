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

function drawChart(canvas) {
  const lines = JSON.parse(document.getElementById(canvas.dataset.lines).textContent);
  const faint = "#7c8696";
  const chart = new Chart(canvas, {
    type: "line",
    data: {
      datasets: lines.map((line, position) => ({
        label: line.label,
        data: line.points.map(([day, text]) => ({ x: Date.parse(day), y: Number(text), text })),
        borderColor: line.faint ? "#94a3b8" : COLOURS[lines.slice(0, position).filter((l) => !l.faint).length % 4],
        backgroundColor: "transparent",
        borderWidth: 1.5,
        pointRadius: line.points.length < 30 ? 2 : 0,
      })),
    },
    options: {
      animation: false,
      parsing: false,
      maintainAspectRatio: false,
      interaction: { mode: "nearest", axis: "x", intersect: false },
      scales: {
        x: { type: "linear", bounds: "data", afterBuildTicks: dateTicks, grid: { display: false },
             ticks: { callback: tickLabel, color: faint, maxRotation: 0 } },
        y: { grid: { color: "#8882" }, ticks: { color: faint } },
      },
      plugins: {
        legend: { align: "end", labels: { color: faint, boxHeight: 0 } },
        tooltip: { callbacks: { title: ([item]) => isoDay(item.raw.x), label: (item) => `${item.dataset.label}: ${item.raw.text}` } },
      },
    },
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

// The admin theme would copy a chosen file's name into the nearest text field.
document.addEventListener("change", (event) => event.target.matches(".page [type=file]") && event.stopPropagation(), true);

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("canvas[data-lines]").forEach(drawChart);
  if (document.querySelector("[data-waiting]")) reloadWhileWaiting();
});
