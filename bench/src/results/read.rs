//! Reads `results.csv`, as it was written or as a spreadsheet saved it again.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;
use csv::{ReaderBuilder, StringRecord, Trim};

use super::dialect::{self, Numbers};
use super::row::{KEY_COLUMNS, SAMPLE_SEPARATOR, SAMPLES_COLUMN};
use super::{FORMAT_VERSION, Row};
use crate::case::{Case, value_name};
use crate::metric::{Measured, Metric};
use crate::plan::Experiment;

/// The rows of a file. An error names the line and the cause.
pub fn rows(bytes: &[u8]) -> Result<Vec<Row>> {
    let text = dialect::decode(bytes)?;
    // A title or a `sep=` line may stand above the header.
    let is_header = |line: &str| {
        let line = line.to_lowercase();
        line.contains("ns_per_op") || line.contains("format_version")
    };
    let skipped = (text.lines().position(is_header))
        .context("line 1: there is no header with the columns `format_version` and `ns_per_op`")?;
    let table: String = text.split_inclusive('\n').skip(skipped).collect();
    let separator = dialect::separator(table.lines().next().unwrap_or_default());
    let mut reader = ReaderBuilder::new()
        .delimiter(separator)
        .flexible(true)
        .trim(Trim::All)
        .from_reader(table.as_bytes());
    let header = Header::new(reader.headers()?).with_context(|| format!("line {}", skipped + 1))?;

    let (mut rows, mut lines, mut numbers) = (Vec::new(), BTreeMap::new(), Numbers::default());
    let mut doubtful_line = None;
    for record in reader.records() {
        let record = record?;
        if record.iter().all(str::is_empty) {
            continue;
        }
        // A record's position is that of the blank lines before it.
        let (line, byte) = record.position().map_or((0, 0), |at| (at.line(), at.byte()));
        let blank = table[byte as usize..].bytes().take_while(|byte| *byte == b'\n').count();
        let line = skipped + line as usize + blank;
        let row = header.row(&record, &mut numbers).with_context(|| format!("line {line}"))?;
        if let Some(earlier) = lines.insert(row.key(), line) {
            bail!(
                "line {line}: this trial is already on line {earlier}; keep each run in its own file"
            );
        }
        doubtful_line = doubtful_line.or(numbers.ambiguous(separator).map(|_| line));
        rows.push(row);
    }
    if let Some((text, line)) = numbers.ambiguous(separator).zip(doubtful_line) {
        bail!("line {line}: `{text}` may have a decimal mark or a thousands separator");
    }
    Ok(rows)
}

/// Where each column is. Unknown columns are ignored.
struct Header {
    columns: BTreeMap<String, usize>,
    /// The cells of the header, including empty ones at its end.
    width: usize,
}

impl Header {
    fn new(record: &StringRecord) -> Result<Self> {
        let mut columns = BTreeMap::new();
        for (index, name) in record.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            let repeated = columns.insert(name.to_lowercase(), index).is_some();
            ensure!(!repeated, "the column `{name}` appears twice");
        }
        for name in KEY_COLUMNS.into_iter().chain([Metric::NsPerOp.column()]) {
            ensure!(columns.contains_key(name), "the column `{name}` is missing");
        }
        Ok(Self { columns, width: record.len() })
    }

    fn row(&self, record: &StringRecord, numbers: &mut Numbers) -> Result<Row> {
        ensure!(
            record.iter().skip(self.width).all(str::is_empty),
            "it has {} cells, but the header has {}; is a decimal comma unquoted?",
            record.len(),
            self.width
        );
        let cell =
            |name: &str| self.columns.get(name).and_then(|&index| record.get(index)).unwrap_or("");
        let in_column = |name: &str| format!("column `{name}`");
        let filled = |name: &str| match cell(name) {
            "" => Err(anyhow!("{} is empty", in_column(name))),
            text => Ok(text),
        };
        let whole = |name: &str| Numbers::whole::<u32>(filled(name)?).context(in_column(name));

        let version = whole("format_version")?;
        ensure!(
            version == FORMAT_VERSION,
            "format version {version} is unknown to this build, which reads version {FORMAT_VERSION}"
        );
        let experiment = named(filled("experiment")?).context(in_column("experiment"))?;
        ensure!(experiment != Experiment::All, "column `experiment`: `all` is not one experiment");
        let case = Case {
            workload: named(filled("workload")?).context(in_column("workload"))?,
            elements: whole("elements")?,
            updates: whole("updates")?,
            region: whole("region")?,
            threads: whole("threads")?,
            idle_threads: whole("idle_threads")?,
            stalled: whole("stalled")? != 0,
        };
        let trial = whole("trial")?;
        ensure!(case.threads > 0 && trial > 0, "`threads` and `trial` start at 1");

        let mut measured = Measured::default();
        filled(Metric::NsPerOp.column())?;
        for &metric in Metric::ALL {
            let (name, text) = (metric.column(), cell(metric.column()));
            if metric == Metric::Operations && !text.is_empty() {
                measured.set(metric, Numbers::whole::<u64>(text).context(in_column(name))? as f64);
            } else if !text.is_empty() {
                measured.set(metric, numbers.decimal(text).context(in_column(name))?);
            }
        }
        ensure!(measured.get(Metric::NsPerOp) > Some(0.0), "column `ns_per_op` is zero");
        for sample in cell(SAMPLES_COLUMN).split_terminator(SAMPLE_SEPARATOR) {
            measured.samples.push(Numbers::whole(sample).context(in_column(SAMPLES_COLUMN))?);
        }
        Ok(Row { experiment, case, scheme: filled("scheme")?.to_owned(), trial, measured })
    }
}

fn named<T: ValueEnum>(text: &str) -> Result<T> {
    T::from_str(text, true).map_err(|_| {
        let names: Vec<_> = T::value_variants().iter().map(value_name).collect();
        anyhow!("`{text}` is not one of {}", names.join(", "))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &str = include_str!("../../tests/fixtures/version-1/results.csv");
    const HEADER: &str = "format_version,experiment,workload,scheme,threads,elements,updates,\
                          region,idle_threads,stalled,trial,ns_per_op";

    #[test]
    fn a_file_that_a_spreadsheet_saved_again_has_the_same_rows() {
        let original = rows(FILE.as_bytes()).unwrap();
        assert_eq!(original.len(), FILE.lines().count() - 1);
        let german = FILE.replace(',', ";").replace('.', ",").replace('\n', "\r\n");
        let tabs = format!("\u{feff}{}", FILE.replace(',', "\t"));
        for variant in [
            format!("\u{feff}{german}").into_bytes(),
            format!("sep=;\r\n{german};;;\r\n\r\n").into_bytes(),
            FILE.replace(',', ";").replace('\n', "\r").into_bytes(),
            tabs.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ] {
            assert_eq!(rows(&variant).unwrap(), original);
        }
    }

    #[test]
    fn a_row_is_written_as_it_was_read_with_newer_columns_after_the_old() {
        let newer = Row::header().len() - FILE.lines().next().unwrap().split(',').count();
        assert!(Row::header().join(",").starts_with(FILE.lines().next().unwrap()));
        for (row, line) in rows(FILE.as_bytes()).unwrap().iter().zip(FILE.lines().skip(1)) {
            assert_eq!(row.record().join(","), line.to_owned() + &",".repeat(newer));
        }
    }

    #[test]
    fn an_error_names_the_line_and_the_cause() {
        let good = "1,overview,list,hp,1,10,20,100,0,0,1,31";
        for (bad, cause) in [
            ("2,overview,list,hp,1,10,20,100,0,0,2,31", "format version 2"),
            ("1,overview,tree,hp,1,10,20,100,0,0,2,31", "`tree` is not one of guard"),
            ("1,overview,list,hp,1,10,20,100,0,0,2,fast", "column `ns_per_op`: `fast`"),
            ("1,overview,list,hp,1,10,20,100,0,0,2,NaN", "`NaN` is not"),
            ("1,overview,list,hp,1,10,20,100,0,0,2,31,5", "decimal comma"),
            ("1,overview,list,hp,1,10,20,100,0,0,2,\"1,234\"", "thousands separator"),
            ("1,overview,list,hp,1,1.000,20,100,0,0,2,31", "thousands separator"),
            ("1,overview,list,hp,1,10", "is empty"),
            (good, "already on line 2"),
        ] {
            let error = rows(format!("{HEADER}\n{good}\n\n{bad}\n").as_bytes()).unwrap_err();
            let error = format!("{error:#}");
            assert!(error.starts_with("line 4: ") && error.contains(cause), "{error}");
        }
    }
}
