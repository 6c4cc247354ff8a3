//! A quick way to rule out that a JSON object gives one name twice.

/// A Bloom filter of names. For a usual token it seldom has doubts, and only those need a search.
/// That saves about a tenth of signing.
#[derive(Clone, Default)]
pub(super) struct NamesSeen {
    bits: [u64; 3],
    may_repeat: bool,
}

impl NamesSeen {
    #[inline(always)]
    pub(super) fn add(&mut self, name: &[u8]) {
        let byte = |at: usize| u64::from(name.get(at).copied().unwrap_or(0));
        let length = name.len();
        // The length and three bytes tell usual names apart, and cost the same for any name.
        let ends = byte(0) | byte(length.wrapping_sub(1)) << 16;
        let sample = ends | byte(length / 2) << 8 | (length as u64) << 24;
        let mut hash = sample.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut is_known = true;
        // Each six bits of the hash pick one bit of a word. A name is new if any of its bits is.
        for bits in &mut self.bits {
            let bit = 1 << (hash >> 58);
            is_known &= *bits & bit != 0;
            *bits |= bit;
            hash <<= 6;
        }
        self.may_repeat |= is_known;
    }

    #[inline(always)]
    pub(super) fn may_repeat(&self) -> bool {
        self.may_repeat
    }
}

#[cfg(test)]
mod tests {
    use super::NamesSeen;

    #[test]
    fn the_claims_of_usual_tokens_need_no_search_for_duplicates() {
        let usual = [
            "aud exp iat nbf nameid asrs.s.uid asrs.s.coae asrs.s.aeo role email unique_name",
            "aud exp iat nbf sub role webpubsub.group",
            "aud iss iat nbf exp aio appid appidacr idp idtyp oid rh sub tid uti ver xms_mirid",
        ];
        for names in usual {
            let mut seen = NamesSeen::default();
            names.split(' ').for_each(|name| seen.add(name.as_bytes()));
            assert!(!seen.may_repeat(), "{names}");
            seen.add(b"exp");
            assert!(seen.may_repeat());
        }
    }
}
