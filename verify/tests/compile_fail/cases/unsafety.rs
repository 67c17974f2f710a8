// Safe code cannot aim a guard at, free or retire a pointer that it has made up.

fn calls(domain: R, mut guard: Guard<'_, u8, R>, link: Atomic<u8, R>, node: MarkedPtr<u8>) {
    guard.acquire(&link); //~ E0133
    guard.acquire_if_equal(&link, node); //~ E0133
    guard.acquire_unchecked(node); //~ E0133
    guard.retire(); //~ E0133
    guard.retire_with(drop); //~ E0133
    domain.retire(node); //~ E0133
    domain.retire_with(node, drop); //~ E0133
    domain.take_back(node); //~ E0133
    guard.defer_unchecked(|| ()); //~ E0133
    guard.retire_box(8 as *mut u8); //~ E0133
    guard.retire_box_unchecked(8 as *mut u8); //~ E0133
}
