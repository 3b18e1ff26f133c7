//! The solvers for all traffic in one first-in, first-out queue.

use super::bounds::worst_case::WorstCase;
use super::bounds::{bufferless, gaussian, large_deviations, regulated};
use super::diffusion::cell_loss::{Fbdcle, Ibdcle};
use super::fluid_bracket::FluidBracket;
use super::solver::Entry;
use super::{diffusion, fluid, packet, simulate};
use crate::answer::queue_kind::QueueKind::{Fluid, Packets};
use crate::answer::{Kind, Method};

/// In the order of [`Method::ALL`].
pub const SOLVERS: &[Entry] = &[
    (Method::Exact, &fluid::exact::Exact),
    (Method::Exact, &packet::exact::Exact),
    (Method::Replay, &fluid::replay::Replay),
    (Method::Replay, &packet::replay::Replay),
    (Method::Simulate, &simulate::fluid::Simulate),
    (Method::Simulate, &simulate::packets::Simulate),
    (Method::OuSpectral, &diffusion::spectral::OuSpectral),
    (Method::Martingale, &large_deviations::Martingale),
    (Method::GaussianUpper, &gaussian::GaussianBound(Kind::UpperBound)),
    (Method::GaussianLower, &gaussian::GaussianBound(Kind::LowerBound)),
    (Method::ManySources, &large_deviations::ManySources),
    (Method::Diffusion, &diffusion::exponential_tail::Diffusion),
    (Method::OuDominant, &diffusion::exponential_tail::OuDominant),
    (Method::Fbdcle, &Fbdcle(Fluid)),
    (Method::Fbdcle, &Fbdcle(Packets)),
    (Method::Ibdcle, &Ibdcle(Fluid)),
    (Method::Ibdcle, &Ibdcle(Packets)),
    (Method::SimulateCells, &simulate::packets::SimulateCells),
    (Method::Bufferless, &bufferless::Bufferless),
    (Method::WorstCase, &WorstCase(Fluid)),
    (Method::WorstCase, &WorstCase(Packets)),
    (Method::Fitted, &fluid::fitted::Fitted),
    (Method::LongMemory, &fluid::long_memory::LongMemory),
    (Method::TwoScale, &packet::two_scale::TwoScale),
    (Method::FluidBracket, &FluidBracket { of_class: false }),
    (Method::Regulated, &regulated::Regulated),
];
