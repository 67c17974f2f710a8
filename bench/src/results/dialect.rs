//! What a spreadsheet may do to a file when it saves it: encoding, separator, decimal mark.

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8};

/// The text of a file, with `\n` between its lines. A byte-order mark decides the encoding.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // A crash can end a file within a character, or with a run of zeros.
    let text = text.trim_end_matches([char::REPLACEMENT_CHARACTER, '\0']);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if let Some(at) = text.find([char::REPLACEMENT_CHARACTER, '\0']) {
        let line = text[..at].matches('\n').count() + 1;
        bail!("line {line}: the text is not {}; save the file in UTF-8", encoding.name());
    }
    Ok(text)
}

/// The separator of a file whose header is `header`.
pub fn separator(header: &str) -> u8 {
    let uses = |separator: &u8| header.bytes().filter(|byte| byte == separator).count();
    [b'|', b'\t', b';', b','].into_iter().max_by_key(uses).unwrap_or(b',')
}

/// Reads the numbers of one file, which must all have the same decimal mark.
#[derive(Debug, Default)]
pub struct Numbers {
    /// The first number with a mark.
    first: Option<(char, String)>,
    /// Whether some number has shown that the mark does not group thousands.
    settled: bool,
}

impl Numbers {
    /// A number that is not negative.
    pub fn decimal(&mut self, text: &str) -> Result<f64> {
        let value: Option<f64> = text.replace(',', ".").parse().ok();
        let value = value.filter(|value| (0.0..1e18).contains(value)).with_context(|| {
            format!("`{text}` is not a plain number of zero or more, without thousands separators")
        })?;
        if let Some(mark) = text.chars().find(|c| matches!(c, '.' | ',')) {
            let (first_mark, first) = self.first.get_or_insert_with(|| (mark, text.to_owned()));
            ensure!(
                mark == *first_mark,
                "`{text}` and the earlier `{first}` have different decimal marks; \
                 save the file without thousands separators"
            );
            self.settled |= !could_be_grouped(text);
        }
        Ok(value)
    }

    /// A whole number, which may be written as `10.0` or `1E+06`.
    pub fn whole<T: TryFrom<u64>>(text: &str) -> Result<T> {
        ensure!(
            !could_be_grouped(text),
            "`{text}` may have a thousands separator; save the file without them"
        );
        let value = Self::default().decimal(text)?;
        ensure!(value.fract() == 0.0, "`{text}` is not a whole number");
        T::try_from(value as u64).ok().with_context(|| format!("`{text}` is too large"))
    }

    /// A number of the file that reads two ways, given its separator: `1,234` among commas, or
    /// `1.234` among semicolons, with no other number to tell.
    pub fn ambiguous(&self, separator: u8) -> Option<&str> {
        let (mark, first) = self.first.as_ref()?;
        let usual = if separator == b';' { ',' } else { '.' };
        (!self.settled && *mark != usual).then_some(first)
    }
}

fn could_be_grouped(text: &str) -> bool {
    text.split_once(['.', ',']).is_some_and(|(before, after)| {
        let digits = before.chars().chain(after.chars()).all(|c| c.is_ascii_digit());
        digits && (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3
    })
}
