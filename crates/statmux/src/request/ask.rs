//! The sorts of question, as the commands name them.

use crate::answer::kind::named;

named! {
    /// A sort of question, as the commands name them.
    Ask {
        /// As [`Question::describe`](crate::Question::describe).
        Describe = "describe",
        /// As [`Question::overflow`](crate::Question::overflow).
        Overflow = "overflow",
        /// As [`Question::loss`](crate::Question::loss).
        Loss = "loss",
        /// As [`Question::delay`](crate::Question::delay).
        Delay = "delay",
        /// As [`Question::least_capacity`](crate::Question::least_capacity).
        SizeCapacity = "size-capacity",
        /// As [`Question::least_buffer`](crate::Question::least_buffer).
        SizeBuffer = "size-buffer",
        /// As [`Question::most_sources`](crate::Question::most_sources).
        Admit = "admit",
        /// As [`Question::sources`](crate::Question::sources).
        Sources = "sources",
        /// As [`Question::burst_for_loss`](crate::Question::burst_for_loss).
        FitBurst = "fit-burst",
        /// As [`Question::speed`](crate::Question::speed).
        Speed = "speed",
        /// As [`Question::blocking`](crate::Question::blocking).
        Blocking = "blocking",
        /// As [`Question::least_burst`](crate::Question::least_burst).
        SizeBurst = "size-burst",
        /// As [`Question::least_rate`](crate::Question::least_rate).
        SizeRate = "size-rate",
        /// As [`Question::policer`](crate::Question::policer), or [`Question::shaper`](crate::Question::shaper).
        Limit = "limit",
        /// As [`Question::recovery`](crate::Question::recovery).
        Recover = "recover",
        /// As [`Question::forecast`](crate::Question::forecast).
        Forecast = "forecast",
        /// As [`PoolQuestion::least_servers`](crate::pool::PoolQuestion::least_servers), which a link cannot answer.
        SizeServers = "size-servers",
    }
}

impl Ask {
    pub(crate) fn needs_capacity(self) -> bool {
        !matches!(self, Self::Describe | Self::SizeCapacity | Self::Sources | Self::Forecast | Self::SizeServers)
            && !self.is_of_a_limit()
    }

    /// Whether it is about a token bucket, and not about the link.
    pub fn is_of_a_limit(self) -> bool {
        matches!(self, Self::SizeBurst | Self::SizeRate | Self::Limit)
    }

    /// Unless its target is about a shared link.
    pub(crate) fn needs_buffer(self) -> bool {
        matches!(self, Self::Loss | Self::SizeCapacity | Self::Admit | Self::FitBurst)
    }

    pub(crate) fn needs_target(self) -> bool {
        matches!(
            self,
            Self::SizeCapacity | Self::SizeBuffer | Self::Admit | Self::FitBurst | Self::SizeBurst | Self::SizeRate
        )
    }
}
