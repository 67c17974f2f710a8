//! Reads `results.csv`, as it was written or as a spreadsheet saved it again.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;
use csv::{ReaderBuilder, StringRecord, Trim};

use super::dialect::{self, Numbers};
use super::row::{HOT_LINES_COLUMN, KEY_COLUMNS, SAMPLE_SEPARATOR, SAMPLES_COLUMN};
use super::{FORMAT_VERSION, Row};
use crate::case::Case;
use crate::metric::{HotLine, Measured, Metric};
use crate::plan::Experiment;

/// What a file holds.
#[derive(Debug)]
pub struct Table {
    pub rows: Vec<Row>,
    /// The lines that are no trial for this build, each with the reason.
    pub left_out: Vec<String>,
}

/// Reads a file. An error names the line and the cause.
pub fn table(bytes: &[u8]) -> Result<Table> {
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

    let mut records = Vec::new();
    for record in reader.records() {
        let record = record?;
        // A record's position is that of the blank lines before it.
        let (line, byte) = record.position().map_or((0, 0), |at| (at.line(), at.byte()));
        let blank = table[byte as usize..].bytes().take_while(|byte| *byte == b'\n').count();
        records.push((skipped + line as usize + blank, record));
    }
    let is_blank = |record: &StringRecord| record.iter().all(str::is_empty);
    let is_closed =
        table.ends_with(['\n', '"']) || records.last().is_some_and(|(_, r)| is_blank(r));
    records.retain(|(_, record)| !is_blank(record));
    let cut = header.doubt_about_last(&records, is_closed).and_then(|doubt| {
        records.pop().map(|(line, _)| format!("line {line} is left out: {doubt}"))
    });

    let (mut rows, mut lines, mut numbers) = (Vec::new(), BTreeMap::new(), Numbers::default());
    let (mut doubtful_line, mut unknown) = (None, BTreeMap::<_, Vec<_>>::new());
    for (line, record) in records {
        let row = match header.row(&record, &mut numbers).map_err(|e| e.downcast::<UnknownName>()) {
            Ok(row) => row,
            Err(Ok(name)) => {
                unknown.entry(name.to_string()).or_default().push(line);
                continue;
            }
            Err(Err(error)) => return Err(error.context(format!("line {line}"))),
        };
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
    let unknown = unknown.into_iter().map(|(cause, lines)| match lines.len() - 1 {
        0 => format!("line {} is left out: {cause}", lines[0]),
        more => format!("line {} and {more} more are left out: {cause}", lines[0]),
    });
    Ok(Table { rows, left_out: unknown.chain(cut).collect() })
}

/// An experiment or a workload that this build lacks. A later release may have added it.
#[derive(Debug)]
struct UnknownName(String);

impl fmt::Display for UnknownName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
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

    /// Why the last of `records` may have been cut off, if so. `is_closed` says whether a line
    /// ending or a quotation mark follows its last cell.
    ///
    /// Some spreadsheets leave out the empty cells at the end of a row, so a short row that is
    /// closed counts as cut only if it is the only one.
    fn doubt_about_last(
        &self,
        records: &[(usize, StringRecord)],
        is_closed: bool,
    ) -> Option<String> {
        let ((_, last), others) = records.split_last()?;
        let is_short = |record: &StringRecord| record.len() < self.width;
        let is_the_only = !others.is_empty() && !others.iter().any(|(_, record)| is_short(record));
        let ends_in_a_value = last.len() == self.width
            && !last[self.width - 1].is_empty()
            && Row::header().iter().any(|&name| self.columns.get(name) == Some(&(self.width - 1)));
        if is_short(last) && (is_the_only || !is_closed) {
            Some(format!("it is cut off after {} of its {} cells", last.len(), self.width))
        } else {
            (ends_in_a_value && !is_closed).then(|| {
                "it has no line ending, so its last cell may be cut off; add one if it is whole"
                    .to_owned()
            })
        }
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
        let experiment = named("experiment", filled("experiment")?)?;
        ensure!(experiment != Experiment::All, "column `experiment`: `all` is not one experiment");
        let case = Case {
            workload: named("workload", filled("workload")?)?,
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
        for entry in cell(HOT_LINES_COLUMN).split_terminator(SAMPLE_SEPARATOR) {
            let parts = entry.rsplit_once('=');
            let line =
                parts.and_then(|(source, ns)| Some(HotLine::new(source.into(), ns.parse().ok()?)));
            measured.hot_lines.push(line.with_context(|| {
                format!("{}: {entry:?} is not like `file:line=ns`", in_column(HOT_LINES_COLUMN))
            })?);
        }
        Ok(Row { experiment, case, scheme: filled("scheme")?.to_owned(), trial, measured })
    }
}

fn named<T: ValueEnum>(column: &str, text: &str) -> Result<T> {
    T::from_str(text, true).map_err(|_| {
        if text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-') {
            anyhow!(UnknownName(format!("this build knows no {column} `{text}`")))
        } else {
            anyhow!("column `{column}`: {text:?} is not a name of letters, digits and hyphens")
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &str = include_str!("../../tests/fixtures/version-1/results.csv");
    const HEADER: &str = "format_version,experiment,workload,scheme,threads,elements,updates,\
                          region,idle_threads,stalled,trial,ns_per_op";

    /// The rows of a file from which nothing is left out.
    fn rows(bytes: &[u8]) -> Result<Vec<Row>> {
        let Table { rows, left_out } = table(bytes)?;
        assert_eq!(left_out, [""; 0]);
        Ok(rows)
    }

    #[test]
    fn a_file_that_is_cut_anywhere_gives_only_true_rows() {
        let whole = rows(FILE.as_bytes()).unwrap();
        let first_row = FILE.find('\n').unwrap() + 1;
        for end in first_row..FILE.len() {
            let (text, complete) = (&FILE[..end], FILE[first_row..end].matches('\n').count());
            for text in [text.to_owned(), format!("{text}\0\0\0")] {
                let Table { rows, left_out } = table(text.as_bytes()).unwrap();
                // Cut just before its samples, a row cannot be told from one that has none.
                let figures = |row: &Row| {
                    (row.key(), Vec::from_iter(Metric::ALL.iter().map(|&m| row.measured.get(m))))
                };
                assert!(
                    rows.iter().map(figures).eq(whole[..rows.len()].iter().map(figures)),
                    "{end}"
                );
                assert_eq!(rows[..complete], whole[..complete]);
                assert!(
                    rows.iter()
                        .zip(&whole)
                        .all(|(row, whole)| row.measured.samples.is_empty() || row == whole)
                );
                let is_lost = rows.len() == complete && !FILE[..end].ends_with('\n');
                assert_eq!(left_out.len(), usize::from(is_lost), "{end}");
                assert!(
                    left_out.iter().all(|why| why.starts_with(&format!("line {} ", complete + 2)))
                );
            }
        }
    }

    #[test]
    fn a_short_last_row_is_cut_unless_the_file_has_others() {
        let cut = format!("{FILE}1,overview,list,hp,1,10,20,100,0,0,1,2\n");
        assert_eq!(
            table(cut.as_bytes()).unwrap().left_out,
            ["line 13 is left out: it is cut off after 12 of its 28 cells"]
        );
        let ragged: String =
            FILE.lines().map(|line| format!("{}\n", line.trim_end_matches(','))).collect();
        assert_eq!(rows(ragged.as_bytes()).unwrap(), rows(FILE.as_bytes()).unwrap());
    }

    #[test]
    fn rows_of_a_later_release_are_left_out_by_name() {
        let later = FILE.replace("stalled,queue", "sleepy,queue").replace("grow", "tree");
        let Table { rows, left_out } = table(later.as_bytes()).unwrap();
        assert_eq!(rows.len(), 8);
        assert_eq!(
            left_out,
            [
                "line 8 and 1 more are left out: this build knows no experiment `sleepy`",
                "line 12 is left out: this build knows no workload `tree`",
            ]
        );
    }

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
        let last = "1,overview,list,hp,1,10,20,100,0,0,3,31";
        for (bad, cause) in [
            ("2,overview,list,hp,1,10,20,100,0,0,2,31", "format version 2"),
            ("1,overview,list.,hp,1,10,20,100,0,0,2,31", "\"list.\" is not a name"),
            ("1,overview,list,hp,1,10,20,100,0,0,2,fast", "column `ns_per_op`: `fast`"),
            ("1,overview,list,hp,1,10,20,100,0,0,2,NaN", "`NaN` is not"),
            ("1,overview,list,hp,1,10,20,100,0,0,2,31,5", "decimal comma"),
            ("1,overview,list,hp,1,10,20,100,0,0,2,\"1,234\"", "thousands separator"),
            ("1,overview,list,hp,1,1.000,20,100,0,0,2,31", "thousands separator"),
            ("1,overview,list,hp,1,10", "is empty"),
            (good, "already on line 2"),
        ] {
            let error =
                rows(format!("{HEADER}\n{good}\n\n{bad}\n{last}\n").as_bytes()).unwrap_err();
            let error = format!("{error:#}");
            assert!(error.starts_with("line 4: ") && error.contains(cause), "{error}");
        }
    }
}
