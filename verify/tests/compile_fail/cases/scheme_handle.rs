// A `#[cfg]` in `reclaimer!` removes all its items. If the `Reclaimer` impl were left, it would fall to
// any type of the same name, whose clones might be other domains.

type Algorithm = <R as Reclaimer>::Scheme;

fn is_reclaimer<T: Reclaimer>() {}

reclaim_core::reclaimer! {
    #[cfg(all())]
    struct Allowed(Algorithm);
}

reclaim_core::reclaimer! {
    /// It has documentation, too.
    #[cfg(any())]
    struct Impostor(Algorithm);
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Impostor(scheme::Domain<Algorithm>);

fn allowed() { is_reclaimer::<Allowed>() }
fn impostor() { is_reclaimer::<Impostor>() } //~ is not a reclamation scheme
