// A scheme that protects single nodes cannot know who still uses a box or what a closure touches.

fn allowed(domain: R, guard: Guard<'_, u8, R>) -> bool {
    let _region = domain.region();
    guard.try_clone().is_some() && guard.domain().has_guard()
}

fn defer(guard: Guard<'_, u8, R>) { guard.defer(|| ()) } //~ does not protect whole regions
fn renew(mut guard: Guard<'_, u8, R>) { guard.renew() } //~ does not protect whole regions
fn renew_after(mut guard: Guard<'_, u8, R>) { guard.renew_after(|| ()) } //~ does not protect whole regions
fn region(mut region: Region<'_, R>) { region.renew() } //~ does not protect whole regions

unsafe fn unsafe_calls(guard: Guard<'_, u8, R>, boxed: *mut u8) {
    guard.defer_unchecked(|| ()); //~ does not protect whole regions
    guard.retire_box(boxed); //~ does not protect whole regions
    guard.retire_box_unchecked(boxed); //~ does not protect whole regions
}
