//! The standard library's atomics with the same layout, each of whose accesses is charged first.

#![allow(missing_docs)]

use super::{Access, charge, with_machine};
use std::sync::atomic::{self, Ordering};

/// Only a `SeqCst` fence costs anything, as on x86.
#[inline]
pub fn fence(order: Ordering) {
    if order == Ordering::SeqCst {
        with_machine(|machine| machine.fence());
    }
    atomic::fence(order);
}

macro_rules! atomic {
    ($name:ident $(<$generic:ident>)?, $value:ty: $($modify:ident)*) => {
        #[derive(Debug)]
        #[repr(transparent)]
        pub struct $name$(<$generic>)?(atomic::$name$(<$generic>)?);

        impl$(<$generic>)? Default for $name$(<$generic>)? {
            fn default() -> Self {
                Self(Default::default())
            }
        }

        impl$(<$generic>)? $name$(<$generic>)? {
            pub const fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }

            #[inline]
            pub fn load(&self, order: Ordering) -> $value {
                charge(self, Access::Load);
                self.0.load(order)
            }

            #[inline]
            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                charge(self, Access::Store);
                self.0.store(value, order);
            }

            #[track_caller]
            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                charge(self, Access::Modify);
                let result = self.0.compare_exchange(current, new, success, failure);
                result.inspect_err(|_| _ = with_machine(|machine| machine.exchange_failed()))
            }

            /// It never fails without cause, which would make a simulation unrepeatable.
            #[track_caller]
            pub fn compare_exchange_weak(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                self.compare_exchange(current, new, success, failure)
            }

            #[track_caller]
            pub fn fetch_update(
                &self,
                success: Ordering,
                failure: Ordering,
                mut update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut seen = self.load(failure);
                while let Some(new) = update(seen) {
                    match self.compare_exchange(seen, new, success, failure) {
                        Ok(before) => return Ok(before),
                        Err(now) => seen = now,
                    }
                }
                Err(seen)
            }

            $(
                #[track_caller]
                pub fn $modify(&self, value: $value, order: Ordering) -> $value {
                    charge(self, Access::Modify);
                    self.0.$modify(value, order)
                }
            )*
        }
    };
}

atomic!(AtomicBool, bool: swap fetch_and fetch_or);
atomic!(AtomicPtr<T>, *mut T: swap);
atomic!(AtomicU8, u8: swap fetch_add fetch_sub fetch_and fetch_or fetch_max);
atomic!(AtomicU32, u32: fetch_add fetch_sub);
atomic!(AtomicU64, u64: swap fetch_add fetch_sub fetch_and fetch_or fetch_max);
atomic!(AtomicUsize, usize: swap fetch_add fetch_sub fetch_and fetch_or fetch_max);
