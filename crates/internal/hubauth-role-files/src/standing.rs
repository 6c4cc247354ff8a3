//! What keeps an assignment from simply being in force.

/// The standing of an assignment that is not an ordinary, existing one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Standing {
    /// A deployment will make it.
    Planned {
        /// The plan's resource, for messages.
        source: String,
        /// Its parts that are not known until the deployment is applied.
        unknown: Vec<Part>,
        /// What was taken from its references, in words.
        assumed: Vec<String>,
    },
    /// Its holder must activate it first, in Privileged Identity Management.
    Eligible,
    /// It is in force from `start` until `end`, in Unix seconds.
    Scheduled {
        /// When it begins.
        start: Option<i64>,
        /// When it has ended.
        end: Option<i64>,
    },
    /// The record does not show whether it is in force. The text says why.
    Unsure(&'static str),
}

/// A part of a planned assignment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// Who holds it.
    Principal,
    /// Its role.
    Role,
    /// Its scope.
    Scope,
    /// Its condition, if it is to have one.
    Condition,
    /// Whether the deployment makes it at all.
    Existence,
    /// Whether it is at its scope, or somewhere below.
    ExactScope,
    /// Which of a resource's instances it refers to.
    Instance,
    /// All of it, as its type of resource is not read.
    Unread,
}

impl Standing {
    /// Why it is not surely in force, as the end of a sentence about it.
    pub fn describe(&self, now: Option<i64>) -> String {
        match (self, now) {
            (Self::Planned { source, .. }, _) if self.lacks(Part::Unread) => {
                format!("may be granted: {}", crate::not_read(source))
            }
            (
                Self::Planned {
                    source, unknown, ..
                },
                _,
            ) => {
                let parts: Vec<_> = unknown.iter().map(|part| part.name()).collect();
                let verb = if parts.len() == 1 { "is" } else { "are" };
                format!(
                    "comes from {source}, whose {} {verb} not known until apply",
                    parts.join(" and ")
                )
            }
            (Self::Eligible, _) => "is only eligible; its holder must activate it first".to_owned(),
            (Self::Scheduled { end: Some(end), .. }, Some(now)) if *end <= now => {
                "is on a schedule that has ended".to_owned()
            }
            (Self::Scheduled { .. }, Some(_)) => "is on a schedule that has not begun".to_owned(),
            (Self::Scheduled { .. }, None) => {
                "is on a schedule, and the time is not set".to_owned()
            }
            (Self::Unsure(why), _) => format!("may not be in force: {why}"),
        }
    }

    /// Whether it is planned, and this part of it is not known until apply.
    pub fn lacks(&self, part: Part) -> bool {
        matches!(self, Self::Planned { unknown, .. } if unknown.contains(&part))
    }
}

impl Part {
    fn name(self) -> &'static str {
        match self {
            Self::Principal => "principal",
            Self::Role => "role",
            Self::Scope => "scope",
            Self::Condition => "condition",
            Self::Existence | Self::Unread => "effect",
            Self::ExactScope => "exact scope",
            Self::Instance => "choice of instance",
        }
    }
}
