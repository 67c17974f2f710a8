//! The public type of a scheme.

/// Defines a scheme's public type: a handle that implements [`Reclaimer`](crate::Reclaimer).
///
/// The type in parentheses implements [`Scheme`](crate::scheme::Scheme) and `Default`. If a
/// `with_config(Config);` line follows, it also implements `From<Config>`, and the handle gets a
/// constructor of that name. The field is a [`Domain`](crate::scheme::Domain).
///
/// ```
/// # type MyAlgorithm = <reclaim_epoch::Epoch as reclaim_core::Reclaimer>::Scheme;
/// # type Config = reclaim_epoch::Config;
/// reclaim_core::reclaimer! {
///     /// My scheme.
///     pub struct Mine(MyAlgorithm);
///     with_config(Config);
/// }
///
/// let domain = Mine::with_config(Config::default());
/// ```
#[macro_export]
macro_rules! reclaimer {
    ($(#[$($attr:tt)*])* $vis:vis struct $name:ident($scheme:ty); $(with_config($config:ty);)?) => {
        $crate::__reclaimer! { [] [] $([$($attr)*])* ($vis $name $scheme $(, $config)?) }
    };
}

/// Sorts the attributes of [`reclaimer!`] into conditions, which apply to every item, and the rest,
/// which apply to the struct. Then it writes the items.
#[doc(hidden)]
#[macro_export]
macro_rules! __reclaimer {
    // Long documentation goes eight lines at a time, to stay within the compiler's recursion limit.
    ($cfgs:tt [$($attrs:tt)*] [doc = $a:tt] [doc = $b:tt] [doc = $c:tt] [doc = $d:tt]
        [doc = $e:tt] [doc = $f:tt] [doc = $g:tt] [doc = $h:tt] $($rest:tt)+) => {
        $crate::__reclaimer! {
            $cfgs
            [$($attrs)* #[doc = $a] #[doc = $b] #[doc = $c] #[doc = $d]
                #[doc = $e] #[doc = $f] #[doc = $g] #[doc = $h]]
            $($rest)+
        }
    };
    ([$($cfgs:tt)*] $attrs:tt [cfg($cfg:meta $(,)?)] $($rest:tt)+) => {
        $crate::__reclaimer! { [$($cfgs)* $cfg,] $attrs $($rest)+ }
    };
    ($cfgs:tt [$($attrs:tt)*] [$($attr:tt)*] $($rest:tt)+) => {
        $crate::__reclaimer! { $cfgs [$($attrs)* #[$($attr)*]] $($rest)+ }
    };
    ([$($cfgs:tt)*] [$($attrs:tt)*] ($vis:vis $name:ident $scheme:ty $(, $config:ty)?)) => {
        #[cfg(all($($cfgs)*))]
        $($attrs)*
        #[derive(Debug, PartialEq, Eq, Hash)]
        $vis struct $name($crate::scheme::Domain<$scheme>);

        #[cfg(all($($cfgs)*))]
        const _: () = {
            $(impl $name {
                /// A new, isolated domain with the given settings.
                pub fn with_config(config: $config) -> Self {
                    Self($crate::scheme::Domain::new(::core::convert::From::from(config)))
                }
            })?

            // Not derived: an attribute that replaces the struct must not get to replace this.
            impl ::core::clone::Clone for $name {
                #[inline]
                fn clone(&self) -> Self {
                    Self(::core::clone::Clone::clone(&self.0))
                }
            }

            impl ::core::default::Default for $name {
                /// The process-wide domain of this scheme.
                #[inline]
                fn default() -> Self {
                    static GLOBAL: $crate::scheme::GlobalDomain<$scheme> =
                        $crate::scheme::GlobalDomain::new();
                    Self(GLOBAL.get())
                }
            }

            // SAFETY: the one field never changes, clones share it, and nothing is overridden.
            unsafe impl $crate::Reclaimer for $name {
                type Scheme = $scheme;

                fn isolated() -> Self {
                    Self($crate::scheme::Domain::new(::core::default::Default::default()))
                }

                #[inline]
                fn raw_domain(&self) -> &$crate::scheme::Domain<$scheme> {
                    &self.0
                }

                #[inline]
                fn from_raw_domain(domain: $crate::scheme::Domain<$scheme>) -> Self {
                    Self(domain)
                }
            }
        };
    };
}
