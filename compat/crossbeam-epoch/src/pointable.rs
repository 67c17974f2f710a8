//! How an object is allocated, and found again from one word.

use crate::{Guard, domain};
use reclaim_core::boxes;
use std::alloc::{self, Layout};
use std::mem::MaybeUninit;
use std::{ptr, slice};

/// A type that one word can point to: any sized type, in a `Box`, or a slice of `MaybeUninit`.
///
/// ```
/// use crossbeam_epoch::Owned;
/// use std::mem::MaybeUninit;
///
/// let buffer = Owned::<[MaybeUninit<u64>]>::init(12);
/// assert_eq!(buffer.len(), 12);
/// ```
pub trait Pointable {
    /// Every address is a multiple of this.
    const ALIGN: usize;

    /// What an object is made from.
    type Init;

    /// Allocates an object, and returns its address.
    ///
    /// # Safety
    ///
    /// The implementation returns a multiple of [`ALIGN`](Self::ALIGN).
    unsafe fn init(init: Self::Init) -> usize;

    /// The object at `ptr`.
    ///
    /// # Safety
    ///
    /// `ptr` came from [`init`](Self::init). During `'a`, the object is neither dropped nor borrowed mutably.
    unsafe fn deref<'a>(ptr: usize) -> &'a Self;

    /// The object at `ptr`, to change.
    ///
    /// # Safety
    ///
    /// `ptr` came from [`init`](Self::init). During `'a`, nothing else uses or drops the object.
    unsafe fn deref_mut<'a>(ptr: usize) -> &'a mut Self;

    /// Drops and frees the object at `ptr`.
    ///
    /// # Safety
    ///
    /// `ptr` came from [`init`](Self::init), and nothing uses the object now or later.
    unsafe fn drop(ptr: usize);

    /// Has `guard` [drop](Self::drop) the object later. Not part of the API.
    ///
    /// # Safety
    ///
    /// As for [`Guard::defer_destroy`].
    #[doc(hidden)]
    #[inline]
    unsafe fn reclaim_defer_drop(ptr: usize, guard: &Guard) {
        // SAFETY: by the caller's conditions, the function is the object's only user when it runs.
        unsafe { guard.defer_unchecked(move || Self::drop(ptr)) }
    }
}

impl<T> Pointable for T {
    const ALIGN: usize = align_of::<T>();

    type Init = T;

    #[inline]
    unsafe fn init(init: T) -> usize {
        Box::into_raw(boxes::new(domain(), init)).expose_provenance()
    }

    #[inline]
    unsafe fn deref<'a>(ptr: usize) -> &'a T {
        // SAFETY: the caller's conditions.
        unsafe { &*ptr::with_exposed_provenance(ptr) }
    }

    #[inline]
    unsafe fn deref_mut<'a>(ptr: usize) -> &'a mut T {
        // SAFETY: the caller's conditions.
        unsafe { &mut *ptr::with_exposed_provenance_mut(ptr) }
    }

    #[inline]
    unsafe fn drop(ptr: usize) {
        // SAFETY: `init` boxed the object, and the caller gives it up.
        drop(unsafe { Box::<T>::from_raw(ptr::with_exposed_provenance_mut(ptr)) });
    }

    #[inline]
    unsafe fn reclaim_defer_drop(ptr: usize, guard: &Guard) {
        // SAFETY: the caller's conditions. The schemes that the features choose free nodes as core does.
        unsafe {
            match guard.inside() {
                Some(inside) => {
                    boxes::retire::<T, _>(inside, ptr::with_exposed_provenance_mut(ptr))
                }
                None => <T as Pointable>::drop(ptr),
            }
        }
    }
}

/// The layout of a length followed by that many elements, and the offset of the first.
#[inline]
fn slice_layout<T>(len: usize) -> (Layout, usize) {
    Layout::array::<T>(len)
        .and_then(|elements| Layout::new::<usize>().extend(elements))
        .expect("the slice is too long to allocate")
}

/// The first element and the length of the slice at `ptr`.
///
/// # Safety
///
/// `ptr` is the address of a live slice of `T` from `init`.
#[inline]
unsafe fn slice_parts<T>(ptr: usize) -> (*mut MaybeUninit<T>, usize) {
    let len = ptr::with_exposed_provenance_mut::<usize>(ptr);
    // SAFETY: the allocation starts with the length, and the offset does not depend on that.
    unsafe { (len.byte_add(slice_layout::<T>(0).1).cast(), len.read()) }
}

impl<T> Pointable for [MaybeUninit<T>] {
    const ALIGN: usize = align_of::<(usize, T)>();

    /// The number of elements.
    type Init = usize;

    unsafe fn init(len: usize) -> usize {
        let (layout, _) = slice_layout::<T>(len);
        // SAFETY: the layout has room for the length, and so is not empty.
        let start = unsafe { alloc::alloc(layout) }.cast::<usize>();
        if start.is_null() {
            alloc::handle_alloc_error(layout);
        }
        // SAFETY: the allocation is new, and starts with room for the length.
        unsafe { start.write(len) };
        start.expose_provenance()
    }

    #[inline]
    unsafe fn deref<'a>(ptr: usize) -> &'a Self {
        // SAFETY: the caller's conditions. The elements need no initialisation.
        unsafe {
            let (first, len) = slice_parts::<T>(ptr);
            slice::from_raw_parts(first, len)
        }
    }

    #[inline]
    unsafe fn deref_mut<'a>(ptr: usize) -> &'a mut Self {
        // SAFETY: as in `deref`.
        unsafe {
            let (first, len) = slice_parts::<T>(ptr);
            slice::from_raw_parts_mut(first, len)
        }
    }

    unsafe fn drop(ptr: usize) {
        // SAFETY: `init` allocated it with the layout of its length, and the caller gives it up.
        unsafe {
            let (layout, _) = slice_layout::<T>(slice_parts::<T>(ptr).1);
            alloc::dealloc(ptr::with_exposed_provenance_mut(ptr), layout);
        }
    }
}
