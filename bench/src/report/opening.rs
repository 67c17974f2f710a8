//! The three sentences with which a report opens: what to pick, what that costs, and where it loses.

use super::number;
use crate::analysis::{Advice, Cases, SMALLEST_DIFFERENCE};

/// The advice that the main `cases` of a run support.
pub fn opening(cases: &Cases<'_>) -> String {
    match Advice::of(cases) {
        Some(advice) => [choice, price, others].map(|sentence| sentence(&advice)).join(" "),
        None => "This run does not compare enough of our schemes to say which to pick. A plain \
                 `cargo xtask bench` does."
            .to_owned(),
    }
}

fn counted(cases: usize) -> String {
    format!("{cases} case{}", if cases == 1 { "" } else { "s" })
}

fn choice(Advice { pick, cases, .. }: &Advice<'_>) -> String {
    let (name, cases) = (pick.name, counted(*cases));
    if pick.forgiving {
        format!(
            "On this machine, pick {name}: over {cases}, it is the fastest of the schemes in this \
             run that go on freeing memory while a thread sleeps or a reader stalls."
        )
    } else {
        format!(
            "Of the schemes in this run, pick {name}: over {cases} it is the fastest on this \
             machine, though with any of them one stalled reader stops all freeing."
        )
    }
}

fn price(Advice { rival: (rival, time), .. }: &Advice<'_>) -> String {
    let (name, times) = (rival.name, number(*time));
    if (time - 1.0).abs() <= SMALLEST_DIFFERENCE {
        format!("Our fastest other scheme, {name}, takes the same time on average.")
    } else if *time > 1.0 {
        format!("The next fastest, {name}, takes {times} times as long on average.")
    } else {
        format!(
            "On average {name} takes {times} of its time, but one stalled thread stops it freeing."
        )
    }
}

fn others(Advice { pick, against_others: all, .. }: &Advice<'_>) -> String {
    if all.is_empty() {
        return "No other library ran in these cases.".to_owned();
    }
    let clear = || all.iter().filter(|(.., ratio)| ratio.is_clear());
    let lost = || clear().filter(|(.., ratio)| ratio.median > 1.0);
    let (losses, ties) = (lost().count(), all.len() - clear().count());
    let worst =
        lost().max_by(|a, b| a.2.median.total_cmp(&b.2.median)).map(|(case, other, ratio)| {
            format!(
                "; at worst it takes {} times as long as {other} ({case})",
                number(ratio.median)
            )
        });
    format!(
        "Against the fastest other library in each case, {} wins {}, ties {ties} and loses {losses}{}.",
        pick.name,
        all.len() - losses - ties,
        worst.unwrap_or_default()
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::{by_experiment, tests::timed};
    use crate::case::Case;
    use crate::plan::Experiment::Overview;

    /// The opening for these subjects, each with its times in two cases.
    fn opening_of(subjects: &[(&str, [f64; 2])]) -> String {
        let mut rows = Vec::new();
        for (name, times) in subjects {
            for (updates, &time) in [20, 80].into_iter().zip(times) {
                rows.extend(timed(Overview, Case::list(updates), &[(name, &[time; 5])]));
            }
        }
        opening(&by_experiment(&rows)[&Overview])
    }

    #[test]
    fn it_picks_the_fastest_forgiving_scheme_and_names_its_price_and_its_worst_loss() {
        let (qsr, seize) = (("qsr", [8.0, 16.0]), ("seize", [20.0, 10.0]));
        let text = opening_of(&[qsr, seize, ("eras", [10.0, 20.0]), ("hp", [9.0, 40.0])]);
        for part in [
            "pick eras: over 2 cases",
            "qsr takes 0.80 of its time",
            "wins 1, ties 0 and loses 1; at worst it takes 2.00 times as long as seize (List of 10, 80%",
        ] {
            assert!(text.contains(part), "{text}");
        }
        assert_eq!(text.matches(". ").count(), 2, "{text}");

        let text = opening_of(&[qsr, ("eras", [10.0, 20.0]), ("hp", [4.0, 8.0])]);
        assert!(
            text.contains("pick hp") && text.contains("qsr, takes 2.00 times as long"),
            "{text}"
        );
        assert!(opening_of(&[qsr, ("epoch", [9.0, 18.0])]).contains("stops all freeing"));
        assert!(opening_of(&[qsr, seize]).contains("does not compare enough"));
    }
}
