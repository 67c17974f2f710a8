use crossbeam_epoch::{
    Atomic, Collector, Guard, LocalHandle, Owned, Pointable, Pointer, Shared, pin, unprotected,
};
use std::borrow::{Borrow, BorrowMut};
use std::cell::Cell;
use std::mem::MaybeUninit;
use std::panic::catch_unwind;
use std::ptr;
use std::rc::Rc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

#[test]
fn a_tag_is_cut_to_the_alignment_and_leaves_the_address_alone() {
    assert_eq!(Owned::new(1_u8).with_tag(7).tag(), 0);
    assert_eq!(Owned::new(1_u16).with_tag(7).tag(), 1);
    let null = Shared::<u32>::null().with_tag(6);
    assert!(null.is_null() && null.tag() == 2 && null > Shared::default());
    assert!(unsafe { null.as_ref().is_none() && null.try_into_owned().is_none() });

    let (atomic, guard) = (Atomic::<u32>::from(Owned::new(9_u32).with_tag(1)), &pin());
    let raw = atomic.load_consume(guard).as_raw();
    assert_eq!(atomic.fetch_or(usize::MAX - 1, SeqCst, guard).tag(), 1);
    assert_eq!(atomic.fetch_and(2, SeqCst, guard).tag(), 3);
    assert_eq!(atomic.fetch_xor(usize::MAX, SeqCst, guard).tag(), 2);
    assert_eq!(atomic.load(SeqCst, guard), Shared::from(raw).with_tag(1));
    let owned = unsafe { atomic.into_owned() };
    assert_eq!((owned.clone().tag(), *owned.into_box()), (1, 9));
}

#[test]
fn an_exchange_returns_what_it_stored_or_gives_it_back() {
    let (atomic, guard) = (Atomic::null(), &pin());
    let null = Shared::null();
    let first = atomic.compare_exchange(null, Owned::new(1), AcqRel, Acquire, guard).unwrap();
    assert_eq!(unsafe { first.as_ref() }, Some(&1));

    let new = Owned::new(2).with_tag(1);
    let error = atomic.compare_exchange_weak(first.with_tag(1), new, AcqRel, Acquire, guard);
    let error = error.unwrap_err();
    assert_eq!((error.current, *error.new, error.new.tag()), (first, 2, 1));

    assert_eq!(atomic.fetch_update(SeqCst, SeqCst, guard, |_| None), Err(first));
    assert_eq!(atomic.fetch_update(SeqCst, SeqCst, guard, |it| Some(it.with_tag(2))), Ok(first));
    assert_eq!(atomic.swap(null, SeqCst, guard), first.with_tag(2));
    assert!(unsafe { atomic.clone().try_into_owned() }.is_none());
    atomic.store(first, SeqCst);
    assert_eq!(unsafe { atomic.try_into_owned() }.as_deref(), Some(&1));
}

#[test]
#[allow(deprecated)]
fn the_deprecated_exchanges_work_with_every_ordering() {
    use crossbeam_epoch::{CompareAndSetError, CompareAndSetOrdering};
    let orderings = [Relaxed, Release, Acquire, AcqRel, SeqCst];
    assert_eq!(orderings.map(|it| it.failure()), [Relaxed, Relaxed, Acquire, Acquire, SeqCst]);
    assert_eq!(((AcqRel, Relaxed).success(), (AcqRel, Relaxed).failure()), (AcqRel, Relaxed));

    let (atomic, guard) = (Atomic::<u32>::default(), &pin());
    let (null, tagged) = (Shared::null(), Shared::null().with_tag(1));
    assert_eq!(atomic.compare_and_set(null, tagged, Release, guard).unwrap(), tagged);
    let error: CompareAndSetError<'_, _, _> =
        atomic.compare_and_set_weak(null, null, (AcqRel, Acquire), guard).unwrap_err();
    assert_eq!(error.current, tagged);
}

#[test]
fn an_owner_drops_its_object_once_whatever_it_has_been_turned_into() {
    let (value, guard) = (Rc::new(()), &pin());
    let boxed = Box::new(value.clone());
    let address = ptr::from_ref(&*boxed);
    let word = Owned::<Rc<()>>::from(boxed).with_tag(1).into_usize();
    let shared = unsafe { Owned::<Rc<()>>::from_usize(word) }.into_shared(guard);
    assert_eq!(Atomic::<Rc<()>>::from(shared).load(Relaxed, guard).as_raw(), address);
    assert_eq!(Atomic::<Rc<()>>::from(address).load(Relaxed, guard), shared.with_tag(0));
    assert_eq!(Rc::strong_count(&value), 2);
    drop(unsafe { Owned::from_raw(address.cast_mut()) });
    assert_eq!(Rc::strong_count(&value), 1);

    let mut number = Owned::<u32>::from(1);
    *number.as_mut() += 1;
    *BorrowMut::<u32>::borrow_mut(&mut number) += 1;
    assert_eq!((number.as_ref(), Borrow::<u32>::borrow(&number)), (&3, &3));
    let mut shared = number.into_shared(guard);
    unsafe { *shared.deref_mut() += 1 };
    assert_eq!(*unsafe { shared.into_owned() }, 4);
    for atomic in [Atomic::<u32>::from(5), Atomic::from(Box::new(5))] {
        assert_eq!(*unsafe { atomic.into_owned() }, 5);
    }
}

#[test]
fn an_unaligned_pointer_is_refused() {
    let odd = ptr::without_provenance::<u32>(2);
    assert!(catch_unwind(|| Shared::from(odd).tag()).is_err());
    assert!(catch_unwind(|| unsafe { Owned::from_raw(odd.cast_mut()) }.into_usize()).is_err());
}

#[test]
fn a_slice_keeps_its_length_and_alignment() {
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(align(64))]
    struct Wide(u8);

    fn check<T: Copy + PartialEq + std::fmt::Debug>(element: T, tags: usize) {
        for len in [0, 1, 100] {
            let mut owned = Owned::<[MaybeUninit<T>]>::init(len).with_tag(usize::MAX);
            assert_eq!((owned.len(), owned.tag()), (len, tags - 1));
            assert!(owned.as_ptr().is_aligned());
            owned.fill(MaybeUninit::new(element));
            let guard = &pin();
            let shared = owned.into_shared(guard);
            assert!(unsafe { shared.deref().iter().all(|it| it.assume_init() == element) });
            unsafe { guard.defer_destroy(shared) };
        }
    }
    check((), align_of::<usize>());
    check(7_u8, align_of::<usize>());
    check(Wide(7), 64);
    assert_eq!(unsafe { Atomic::<[MaybeUninit<u8>]>::init(3).into_owned() }.len(), 3);
    assert!(catch_unwind(|| Owned::<[MaybeUninit<u64>]>::init(usize::MAX / 4).len()).is_err());
}

#[test]
fn a_user_can_make_an_unsized_type_pointable() {
    #[repr(transparent)]
    struct Text(str);
    impl Pointable for Text {
        const ALIGN: usize = align_of::<String>();
        type Init = String;

        unsafe fn init(text: String) -> usize {
            unsafe { <String as Pointable>::init(text) }
        }
        unsafe fn deref<'a>(ptr: usize) -> &'a Self {
            unsafe { Self::deref_mut(ptr) }
        }
        unsafe fn deref_mut<'a>(ptr: usize) -> &'a mut Self {
            let text = unsafe { <String as Pointable>::deref_mut(ptr) };
            unsafe { &mut *(ptr::from_mut(text.as_mut_str()) as *mut Self) }
        }
        unsafe fn drop(ptr: usize) {
            unsafe { <String as Pointable>::drop(ptr) }
        }
    }
    let (text, guard) = (Atomic::<Text>::init("text".to_owned()), unsafe { unprotected() });
    let shared = text.load(Relaxed, guard).with_tag(1);
    assert_eq!(&unsafe { shared.deref() }.0, "text");
    unsafe { guard.defer_destroy(shared) };
}

#[test]
fn pointers_print_their_address_and_tag() {
    let shared = Shared::from(ptr::without_provenance::<u32>(16)).with_tag(1);
    let atomic = Atomic::<u32>::from(shared);
    assert_eq!(format!("{shared:p} {atomic:p}"), "0x10 0x10");
    assert_eq!(format!("{shared:?}"), "Shared { raw: 16, tag: 1 }");
    assert_eq!(format!("{atomic:?}"), "Atomic { raw: 16, tag: 1 }");
    let handle = Collector::new().register();
    let printed = format!("{:?} {handle:?} {:?}", handle.collector(), handle.pin());
    assert_eq!(printed, "Collector { .. } LocalHandle { .. } Guard { .. }");
}

#[test]
fn pointers_are_one_word_and_fit_in_statics() {
    static EMPTY: Atomic<String> = Atomic::null();
    const NULL: Shared<'static, String> = Shared::null();
    fn size_of_shareable<T: Send + Sync>() -> usize {
        size_of::<T>()
    }
    fn shorten<'a>(shared: Shared<'static, &'static str>) -> Shared<'a, &'a str> {
        shared
    }
    assert_eq!(EMPTY.load(Relaxed, &pin()), NULL);
    assert!(shorten(Shared::null()).is_null());
    assert_eq!(size_of_shareable::<Atomic<[MaybeUninit<u8>]>>(), size_of::<usize>());
    assert_eq!(size_of_shareable::<Owned<[MaybeUninit<u8>]>>(), size_of::<usize>());
    assert!(size_of_shareable::<Collector>() > 0);
}

#[test]
fn what_is_tied_to_a_thread_is_neither_send_nor_sync() {
    /// The inherent constants hide the trait's, where their bounds hold.
    struct Of<T>(T);
    trait Otherwise {
        const SEND: bool = false;
        const SYNC: bool = false;
    }
    impl<T> Otherwise for Of<T> {}
    impl<T: Send> Of<T> {
        const SEND: bool = true;
    }
    impl<T: Sync> Of<T> {
        const SYNC: bool = true;
    }
    macro_rules! of {
        ($($type:ty),+) => { [$((Of::<$type>::SEND, Of::<$type>::SYNC)),+] };
    }
    let tied = of!(Guard, LocalHandle, Shared<'_, u8>, Atomic<Cell<u8>>, Owned<Rc<u8>>);
    assert_eq!(tied, [(false, false); 5]);
    assert_eq!(of!(Owned<Cell<u8>>, Atomic<u8>), [(true, false), (true, true)]);
}
