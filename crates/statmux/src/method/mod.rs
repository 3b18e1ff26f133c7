//! The methods. Each answers questions about a queue, or says why it cannot.

pub mod diffusion;
pub mod exact;
pub mod figure;
pub mod gaussian;
mod horizons;
mod large_deviations;
pub mod linear_bound;
mod phase_space;
pub mod rate_law;
mod replay;
pub mod simulate;
pub mod solver;

use std::str::FromStr;

use crate::error::Error;
use crate::model::answer::named;
use solver::Solver;

macro_rules! methods {
    ($($(#[$doc:meta])* $variant:ident = $name:literal => $solver:expr,)*) => {
        named! {
            /// A way of answering a question.
            Method { $($(#[$doc])* $variant = $name,)* }
        }

        impl Method {
            /// Every method, the more trustworthy first.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            pub(crate) fn solver(self) -> &'static dyn Solver {
                match self {
                    $(Self::$variant => &$solver,)*
                }
            }
        }
    };
}

methods! {
    /// The exact solution of the Markov fluid queue.
    Exact = "exact" => exact::Exact,
    /// A measured trace, run through the queue.
    Replay = "replay" => replay::Replay,
    /// Simulation of the fluid queue, with importance sampling for rare events.
    Simulate = "simulate" => simulate::Simulate,
    /// The full spectral expansion for Ornstein-Uhlenbeck input. Exact only if the input is that.
    OuSpectral = "ou-spectral" => diffusion::spectral::OuSpectral,
    /// An upper bound for Markov sources, from the dominant eigenvector.
    Martingale = "martingale" => large_deviations::Martingale,
    /// An upper bound for Gaussian input, and an approximation for any other.
    GaussianUpper = "gaussian-upper" => gaussian::GaussianUpper,
    /// A lower bound for Gaussian input, and an approximation for any other.
    GaussianLower = "gaussian-lower" => gaussian::GaussianLower,
    /// The Bahadur-Rao estimate at the most likely time to overflow.
    ManySources = "many-sources" => large_deviations::ManySources,
    /// One exponential, from the mean, the variance and the asymptotic variance.
    Diffusion = "diffusion" => diffusion::tail::Diffusion,
    /// The dominant root of the Ornstein-Uhlenbeck approximation, also over time.
    OuDominant = "ou-dominant" => diffusion::dominant::OuDominant,
    /// The finite buffer diffusion cell loss estimate.
    Fbdcle = "fbdcle" => diffusion::cell_loss::Fbdcle,
    /// The infinite buffer diffusion cell loss estimate.
    Ibdcle = "ibdcle" => diffusion::cell_loss::Ibdcle,
    /// Simulation of whole cells with a constant service time. It answers for another queue than
    /// the fluid one, so it runs only when it is asked for by name.
    SimulateCells = "simulate-cells" => simulate::cells::SimulateCells,
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|method| method.name() == name).ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|method| method.name()).collect();
            Error::invalid("method", format!("unknown method {name:?}; the methods are {}", names.join(", ")))
        })
    }
}
