//! The colour and the marker of each subject, which are the same in every plot.

use plotters::style::RGBColor;

use crate::subjects::{SUBJECTS, Subject};

/// Okabe and Ito's colours for colour-blind readers, without the yellow that white swallows.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// Outlines around the origin, in pixels.
const SHAPES: [&[(i32, i32)]; 6] = [
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(0, -5), (5, 4), (-5, 4)],
    &[(0, -5), (5, 0), (0, 5), (-5, 0)],
    &[(0, 5), (5, -4), (-5, -4)],
    &[(-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2), (-4, -2)],
    &[(-5, -5), (5, -5), (-5, 5), (5, 5)],
];

/// Neighbours in the list of subjects differ in both colour and shape, and no two share both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Look {
    pub colour: RGBColor,
    pub shape: &'static [(i32, i32)],
    /// Our schemes have solid markers, and everything else hollow ones.
    pub solid: bool,
}

impl Look {
    pub fn of(name: &str) -> Self {
        let spare = COLOURS.len() * SHAPES.len() - SUBJECTS.len();
        let unlisted = || SUBJECTS.len() + name.bytes().map(usize::from).sum::<usize>() % spare;
        let index = Subject::position(name).unwrap_or_else(unlisted);
        Self {
            colour: COLOURS[index % COLOURS.len()],
            shape: SHAPES[index % SHAPES.len()],
            solid: Subject::named(name).is_some_and(Subject::is_ours),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_subjects_look_alike() {
        let looks: Vec<_> = SUBJECTS.iter().map(|subject| Look::of(subject.name)).collect();
        for (index, look) in looks.iter().enumerate() {
            assert!(!looks[..index].contains(look), "{}", SUBJECTS[index].name);
        }
    }
}
