//! Prints the slices of a file: `dump [--binary] FILE`.
//!
//! A line is a key and its values, with tabs between them. Cells come a row at a time, in the
//! order of the axes. With `--binary`, an array's line holds its length, and is followed by that
//! many little-endian doubles.

use smoothier_formats::grid::{Grid, Projection};
use smoothier_formats::{Error, File, Statistic};
use std::io::{BufWriter, Result, StdoutLock, Write};

struct Printer {
    out: BufWriter<StdoutLock<'static>>,
    is_binary: bool,
}

impl Printer {
    fn text(&mut self, key: &str, text: &str) -> Result<()> {
        writeln!(self.out, "{key}\t{}", text.replace('\n', " "))
    }

    fn array(&mut self, key: &str, numbers: &[f64]) -> Result<()> {
        if self.is_binary {
            self.text(key, &numbers.len().to_string())?;
            return numbers.iter().try_for_each(|number| self.out.write_all(&number.to_le_bytes()));
        }
        self.text(key, &numbers.iter().map(f64::to_string).collect::<Vec<_>>().join("\t"))
    }

    fn grid(&mut self, grid: &Grid) -> Result<()> {
        match grid {
            Grid::Axes { axes: [x, y], crs } => {
                self.text("crs", crs)?;
                self.array("x", x)?;
                self.array("y", y)?;
                let Ok(projection) = Projection::new(crs) else { return Ok(()) };
                let corners = [[x[0], y[0]], [x[x.len() - 1], y[y.len() - 1]]];
                let corners =
                    corners.map(|corner| projection.unproject(corner).unwrap_or([f64::NAN; 2]));
                self.array("corners", corners.as_flattened())
            }
            Grid::Curved { points, .. } | Grid::Points(points) => {
                self.array("points", points.as_flattened())
            }
            Grid::Bare(_) | Grid::Unplaced(_) => Ok(()),
        }
    }

    fn slice(&mut self, file: &File, index: usize) -> Result<()> {
        let slice = &file.slices()[index];
        self.text("slice", &slice.names.join("\t"))?;
        self.text("plain", &slice.plain_names.join("\t"))?;
        self.text("statistic", &slice.times.statistic.map(Statistic::name).unwrap_or_default())?;
        self.text("units", slice.units.as_deref().unwrap_or(""))?;
        self.text("grid", &slice.grid)?;
        for (key, number) in [
            ("valid", slice.times.valid),
            ("period", slice.times.period),
            ("reference", slice.times.reference),
            (
                "level",
                slice.vertical_level.as_ref().and_then(|vertical_level| vertical_level.value),
            ),
            ("member", slice.member),
        ] {
            number.map_or(Ok(()), |number| self.text(key, &number.to_string()))?;
        }
        match file.grid(index) {
            Ok(grid) => self.grid(&grid)?,
            Err(Error(reason)) => self.text("error", &reason)?,
        }
        match file.decode(index) {
            Ok(field) => {
                let [columns, rows] = field.shape;
                self.text("shape", &format!("{rows}\t{columns}"))?;
                let cells = (0..rows).flat_map(|y| (0..columns).map(move |x| [x, y]));
                self.array("values", &cells.map(|cell| field.value(cell)).collect::<Vec<_>>())
            }
            Err(Error(reason)) => self.text("error", &reason),
        }
    }
}

fn main() -> Result<()> {
    let path = std::env::args_os().skip(1).last().expect("usage: dump [--binary] FILE");
    let is_binary = std::env::args_os().any(|argument| argument == "--binary");
    let mut printer = Printer { out: BufWriter::new(std::io::stdout().lock()), is_binary };
    match smoothier_formats::open(path.as_ref()) {
        Ok(Some(file)) => {
            printer.text("format", file.format)?;
            (0..file.slices().len()).try_for_each(|index| printer.slice(&file, index))?;
        }
        Ok(None) => printer.text("error", "is of no format that is read here")?,
        Err(Error(reason)) => printer.text("error", &reason)?,
    }
    printer.out.flush()
}
