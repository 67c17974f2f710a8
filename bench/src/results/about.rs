//! What a report can tell about a run from its `run.json`, which another release may have written
//! or someone may have edited. Whatever cannot be read costs a warning, and never the report.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{INFO_FILE, RunInfo, info};
use crate::plan::Settings;
use crate::plan::targets::Part;

/// The facts of a run that a report shows, and where each is in `run.json`.
const FACTS: [(&str, &str); 11] = [
    ("CPU", "/machine/cpu"),
    ("Cores", "/machine/cores"),
    ("OS", "/machine/os"),
    ("Compiler", "/machine/compiler"),
    ("Commit", "/machine/commit"),
    ("Allocator", "/machine/allocator"),
    ("Threads", "/settings/pin"),
    ("Preset", "/settings/preset"),
    ("Seed", "/settings/seed"),
    ("Started", "/started"),
    ("Command", "/command"),
];

/// The fields of a `run.json`, any of which may be missing.
#[derive(Debug, Default)]
pub struct About(Value);

impl About {
    pub fn of(info: &RunInfo) -> Self {
        Self(serde_json::to_value(info).expect("all its keys are strings"))
    }

    /// Reads the file, if there is one, and adds a sentence to `warnings` for each of its flaws.
    pub fn load(path: &Path, warnings: &mut Vec<String>) -> Self {
        if !path.exists() {
            return Self::default();
        }
        match info::read_fields(path) {
            Ok(fields) => {
                let about = Self(fields);
                warnings.extend(about.flaws().iter().map(|flaw| format!("{INFO_FILE} {flaw}.")));
                about
            }
            Err(error) => {
                warnings.push(format!("{INFO_FILE} is left out: {error:#}."));
                Self::default()
            }
        }
    }

    /// The hardware threads of the machine.
    pub fn cores(&self) -> Option<u32> {
        self.get("/machine/cores").filter(|&cores| cores > 0)
    }

    pub fn was_interrupted(&self) -> bool {
        self.get("/complete") == Some(false)
    }

    /// The parts of the targets that the run was limited to, if any.
    pub fn target_parts(&self) -> Vec<Part> {
        self.get("/settings/targets").unwrap_or_default()
    }

    pub fn failures(&self) -> Vec<String> {
        self.get("/failures").unwrap_or_default()
    }

    /// The same names for every run, each with its value in words.
    pub fn facts(&self) -> [(&'static str, String); FACTS.len()] {
        FACTS.map(|(name, place)| {
            let words = match self.0.pointer(place) {
                None | Some(Value::Null) => "unknown".to_owned(),
                Some(Value::Bool(true)) => "pinned".to_owned(),
                Some(Value::Bool(false)) => "placed by the system".to_owned(),
                Some(Value::String(text)) => text.clone(),
                Some(other) => other.to_string(),
            };
            (name, words)
        })
    }

    fn get<T: DeserializeOwned>(&self, place: &str) -> Option<T> {
        T::deserialize(self.0.pointer(place)?).ok()
    }

    /// Tries each field on its own, in a file that is otherwise sound.
    fn flaws(&self) -> Vec<String> {
        let Self(sound) = Self::of(&RunInfo::new(Settings::default(), Default::default()));
        let flaw = |place: String| {
            let name = place[1..].replace('/', ".");
            let Some(value) = self.0.pointer(&place) else {
                return Some(format!("lacks `{name}`"));
            };
            let mut trial = sound.clone();
            *trial.pointer_mut(&place)? = value.clone();
            let is_sound = serde_json::from_value::<RunInfo>(trial).is_ok();
            (!is_sound).then(|| format!("has {value} as `{name}`, which this build does not know"))
        };
        self.places(&sound, "").into_iter().filter_map(flaw).collect()
    }

    /// The places of the fields within `sound`. A part that this file lacks counts as one.
    fn places(&self, sound: &Value, place: &str) -> Vec<String> {
        match sound.as_object().filter(|_| self.0.pointer(place).is_some_and(Value::is_object)) {
            Some(fields) => (fields.iter())
                .flat_map(|(key, inner)| self.places(inner, &format!("{place}/{key}")))
                .collect(),
            None => vec![place.to_owned()],
        }
    }
}
