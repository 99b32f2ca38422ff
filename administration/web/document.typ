#let data = json(bytes(sys.inputs.data))
#set document(title: data.title)
#set page(paper: "a4", margin: 2cm, footer: context text(8pt)[#data.footer #h(1fr) #counter(page).display("1 of 1", both: true)])
#set text(size: 10pt)
#set table(stroke: (x: none, y: 0.3pt + gray))

#text(17pt, weight: "bold", data.title)
#for section in data.sections {
  heading(level: 2, section.title)
  if section.is_code { raw(section.text, block: true) } else { par(section.text) }
  if section.rows.len() > 0 {
    table(columns: section.header.len(), table.header(..section.header.map(strong)), ..section.rows.flatten())
  } else if section.header.len() > 0 [None.]
}
