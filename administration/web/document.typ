#let data = json(bytes(sys.inputs.data))
#set document(title: data.title)
#set page(paper: "a4", margin: 2cm, footer: context text(8pt)[#data.footer #h(1fr) #counter(page).display("1 of 1", both: true)])
#set text(size: 10pt)
#set table(stroke: (x: none, y: 0.3pt + gray))

#let colour(line) = if line.faint { rgb("#94a3b8") } else { rgb("#2563eb") }
#let chart(plot) = block(breakable: false, text(8pt, grid(
  columns: (auto, 1fr), gutter: 4pt, align: right,
  box(height: 5cm)[#plot.high #v(1fr) #plot.low],
  box(width: 100%, height: 5cm, stroke: (left: 0.3pt, bottom: 0.3pt), layout(size => for line in plot.drawn {
    let at = line.points.map(((x, y)) => (x * size.width, y * size.height))
    place(top + left, curve(stroke: 0.7pt + colour(line), curve.move(at.first()), ..at.map(curve.line)))
  })),
  [], [#plot.first #h(1fr) #plot.drawn.map(line => text(fill: colour(line), "— " + line.label)).join(h(1em)) #h(1fr) #plot.last],
)))

#text(17pt, weight: "bold", data.title)
#for section in data.sections {
  heading(level: 2, section.title)
  if section.lines != none { chart(section.lines) }
  if section.is_code { raw(section.text, block: true) } else if section.text != "" { par(section.text) }
  if section.rows.len() > 0 {
    table(columns: section.header.len(), align: section.numeric.map(is => if is { right } else { left }), table.header(..section.header.map(strong)), ..section.rows.flatten())
  } else if section.header.len() > 0 [None.]
}
