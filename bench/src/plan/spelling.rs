//! Lets a flag take a name as it is spelled in Rust code: `NewEpoch` for `new-epoch`.

use std::ffi::OsStr;

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, Command, Error};

/// The type names that differ from ours by more than capitals and hyphens.
const TYPE_NAMES: &[(&str, &str)] = &[
    ("HazardPointers", "hp"),
    ("RelaxedStampIt", "stamp-it-relaxed"),
    ("SharedListLfrc", "lfrc-padded"),
    ("UnpaddedLfrc", "lfrc-unpadded-20"),
    ("UnpaddedSharedListLfrc", "lfrc-unpadded"),
    ("GuardPtr", "guard"),
    ("ListSet", "list"),
    ("RcuCell", "cell"),
];

/// A parser of names that first puts other spellings right.
#[derive(Clone)]
pub struct AnySpelling<P>(pub P);

/// The last part of a path, in lower case and without separators or spaces.
fn letters(name: &str) -> String {
    let name = name.rsplit("::").next().unwrap_or(name);
    name.replace(['-', '_', ' '], "").to_lowercase()
}

impl<P: TypedValueParser> TypedValueParser for AnySpelling<P> {
    type Value = P::Value;

    fn parse_ref(
        &self,
        command: &Command,
        arg: Option<&Arg>,
        value: &OsStr,
    ) -> Result<P::Value, Error> {
        let typed = letters(&value.to_string_lossy());
        let means = |name: &str| {
            letters(name) == typed
                || TYPE_NAMES.iter().any(|&(rust, ours)| ours == name && letters(rust) == typed)
        };
        let meant = self.possible_values().into_iter().flatten().find(|v| means(v.get_name()));
        self.0.parse_ref(command, arg, meant.as_ref().map_or(value, |v| v.get_name().as_ref()))
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        self.0.possible_values()
    }
}
