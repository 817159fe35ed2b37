// Plotly in the explorer. widget.py joins this file and explorer.js into one module.

const LIBRARY = Symbol.for("clr.plotly");
const CONFIG = { displayModeBar: false, typesetMath: false, showTips: false };

/** Plotly, sent by the kernel once a page, so that no other host is asked for it. */
function library(model) {
  if (globalThis[LIBRARY]) return Promise.resolve(globalThis[LIBRARY]);
  return new Promise((resolve) => {
    model.on("msg:custom", function receive(_, [source]) {
      model.off("msg:custom", receive);
      // Given a `module`, it exports itself there and stays out of a host's RequireJS.
      const parts = ["const module = {exports: {}};\n", source, "\nexport default module.exports"];
      const url = URL.createObjectURL(new Blob(parts, { type: "text/javascript" }));
      globalThis[LIBRARY] ??= import(url).then((loaded) => loaded.default);
      resolve(globalThis[LIBRARY].finally(() => URL.revokeObjectURL(url)));
    });
    model.send({ do: "load_plotly" });
  });
}

/** One chart's place on the page. It redraws only when its figure, its marks or its width change. */
class Chart {
  constructor(canvas, Plotly, onClick) {
    Object.assign(this, { canvas, Plotly, onClick });
  }

  /** `marks` is null, or has the `values` of customdata to pick out, and the two styles. */
  draw(figure, marks) {
    const { canvas, Plotly } = this;
    const width = canvas.clientWidth;
    const state = figure + JSON.stringify(marks) + width;
    if (state === this.state || !width) return;
    const same = figure === this.figure && width === this.width;
    Object.assign(this, { state, figure, width });
    if (!figure) return Plotly.purge(canvas);
    if (!same) this.spec = JSON.parse(figure);
    const { data, layout } = this.spec;
    const values = new Set(marks?.values);
    const traces = data.map((trace) => {
      if (!marks || !trace.customdata) return { ...trace };
      const picked = trace.customdata.flatMap(([value], at) => (values.has(value) ? [at] : []));
      return { ...trace, ...marks.styles(trace), selectedpoints: picked };
    });
    const frame = { ...layout, title: undefined, width }; // the page has the title
    const fresh = !canvas.on;
    Plotly.react(canvas, traces, same ? canvas.layout : frame, CONFIG);
    if (fresh) canvas.on("plotly_click", ({ points }) => this.onClick(points[0].customdata?.[0]));
  }

  remove() {
    this.Plotly.purge(this.canvas);
  }
}

/** How each chart picks out the marked term, or null if it does not. */
function marksFor(name, side, marked, colour) {
  if (!marked) return null;
  const dimmed = (opacity) => ({ unselected: { marker: { opacity } } });
  if (name === "lines") {
    const selected = { marker: { color: colour, opacity: 0.9, size: 7 } };
    return { values: marked.rows, colour, styles: () => ({ selected, ...dimmed(0.13) }) };
  }
  if (name === "terms") {
    const styles = ({ marker, text, unselected }) => ({
      selected: { marker: { size: marker.size + 8, opacity: 1, color: text ? undefined : colour } },
      unselected: { ...unselected, ...dimmed(text ? 0.45 : 0.3).unselected },
    });
    return { values: [marked.term], colour, styles };
  }
  const step = side.steps.indexOf(marked.term);
  return name === "cover" && step >= 0 ? { values: [step], styles: () => dimmed(0.25) } : null;
}
