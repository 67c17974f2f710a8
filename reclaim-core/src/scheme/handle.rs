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
    ($(#[$attr:meta])* $vis:vis struct $name:ident($scheme:ty); $(with_config($config:ty);)?) => {
        $(#[$attr])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        $vis struct $name($crate::scheme::Domain<$scheme>);

        $(impl $name {
            /// A new, isolated domain with the given settings.
            pub fn with_config(config: $config) -> Self {
                Self($crate::scheme::Domain::new(::core::convert::From::from(config)))
            }
        })?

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
        }
    };
}
