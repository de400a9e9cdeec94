//! Keywords that are misspelt, in the wrong case or from another language, and signs too few or too many.

use super::Mend;
use super::site::Site;
use crate::spelling_hint::near;
use crate::syntax::token::{Kind, keywords};

/// How many tokens on each side of a fault are suspected in a long line.
const REACH: usize = 40;
/// How many words further up may be taken for the keyword that opens or closes a block.
const MOST_DISTANT: usize = 12;

/// The keywords that `word` may be a slip for. Dropped and swapped letters are likelier than wrong ones.
pub(super) fn near_keywords(word: &str, keywords: &[String]) -> Vec<String> {
    let candidates = keywords.iter().filter(|&keyword| keyword != word).map(|keyword| (keyword.as_str(), ()));
    let mut found: Vec<_> = near(word, candidates).collect();
    found.sort_by_key(|&(distance, keyword, ())| (distance, word.chars().any(|letter| !keyword.contains(letter))));
    found.into_iter().map(|(_, keyword, ())| keyword.to_owned()).collect()
}

fn counterpart(word: &str) -> Option<&'static str> {
    Some(match word.to_lowercase().as_str() {
        "elif" | "elseif" => "elsif",
        "endif" | "endfor" | "endwhile" | "endcase" | "endloop" | "fi" | "od" | "done" | "wend" | "esac" => "end",
        "catch" | "rescue" => "except",
        "ensure" => "finally",
        "of" | "from" => "in",
        "otherwise" | "default" => "else",
        "function" | "sub" | "void" => "procedure",
        "pub" | "public" => "export",
        "foreach" => "for",
        "val" | "auto" | "dim" => "var",
        "final" => "const",
        "struct" => "record",
        "class" => "object",
        "switch" | "match" => "case",
        "uses" | "using" | "include" => "import",
        "step" => "by",
        _ => return None,
    })
}

impl Site<'_> {
    fn may_be_slip(&self, index: usize) -> bool {
        let word = self.word(index);
        self.kind(index) == Kind::Name && word.len() <= 16 && !self.declared.contains(word)
    }

    /// The tokens in the line of the fault, and in the line before if it starts one.
    fn suspects(&self) -> Vec<usize> {
        let start = self.line_start(self.at.saturating_sub(1)).max(self.at.saturating_sub(REACH));
        let mut suspects: Vec<_> = (start..=self.line_end(self.at).min(self.at + REACH)).collect();
        suspects.sort_by_key(|suspect| suspect.abs_diff(self.at));
        suspects
    }

    /// All the keywords of a source that are in the wrong case are one mistake.
    pub(super) fn wrong_case(&self) -> Option<Mend> {
        let recased = |index: usize| {
            let word = self.may_be_slip(index).then(|| self.spelt(&self.word(index).to_lowercase()))?;
            let is_label = matches!(
                self.kind(index + 1),
                Kind::Colon | Kind::Comma | Kind::Dot | Kind::RightParen | Kind::RightBrace
            );
            (Kind::of_word(word.as_bytes(), self.source.spelling).is_keyword() && !is_label).then_some(word)
        };
        self.suspects().into_iter().find_map(recased)?;
        let slips: Vec<_> =
            (self.line_start(self.first)..self.count()).filter_map(|index| Some((index, recased(index)?))).collect();
        let (first, keyword) = slips.first()?;
        let (case, others) = (
            if self.is_script() { "lower" } else { "upper" },
            if slips.len() > 1 { ", and the others likewise" } else { "" },
        );
        let edits = slips.iter().map(|(index, keyword)| self.replace(*index, *index, keyword));
        let mend = self.saying(format!("write `{keyword}`{others}"), edits);
        Some(mend.because(
            self,
            *first,
            format!("keywords are in {case} case here: `{keyword}`, not `{}`", self.word(*first)),
        ))
    }

    pub(super) fn word_mends(&self) -> Vec<Mend> {
        let (suspects, keywords) = (self.suspects(), keywords(self.source.spelling));
        let mut mends: Vec<_> = suspects.iter().filter_map(|&index| self.foreign_word(index)).collect();
        mends.extend(suspects.iter().flat_map(|&index| self.misspellings(index, &keywords)));
        // A word that opens or closes a block stands alone, so it passes for a call and the fault shows later.
        let is_alone = |&index: &usize| {
            (self.starts_line(index + 1) || self.kind(index + 1) == Kind::Semicolon)
                && (self.starts_statement(index)
                    || matches!(self.before(index), Kind::Equal | Kind::Name | Kind::RightParen))
                && self.may_be_slip(index)
        };
        let distant = (0..self.line_start(self.at.saturating_sub(1))).rev().filter(is_alone).take(20 * MOST_DISTANT);
        let distant =
            distant.flat_map(|index| self.foreign_word(index).into_iter().chain(self.misspellings(index, &keywords)));
        mends.extend(distant.take(MOST_DISTANT).map(Mend::unlikely));
        mends
    }

    fn foreign_word(&self, index: usize) -> Option<Mend> {
        let (written, is_keyword) = (self.word(index), self.kind(index).is_keyword());
        let own = self.spelt(counterpart(written).filter(|_| is_keyword || self.may_be_slip(index))?);
        let mend = self.saying(format!("replace `{written}` with `{own}`"), [self.replace(index, index, &own)]);
        Some(mend.because(self, index, format!("`{written}` is written `{own}` here")))
    }

    fn misspellings(&self, index: usize, keywords: &[String]) -> Vec<Mend> {
        let written = self.word(index);
        let near = if self.may_be_slip(index) && !keywords.iter().any(|keyword| keyword == written) {
            near_keywords(written, keywords)
        } else {
            Vec::new()
        };
        let mend = |keyword: String| {
            let mend = self.saying(format!("write `{keyword}`"), [self.replace(index, index, &keyword)]);
            let mend = mend.because(self, index, format!("`{written}` is not a keyword; did you mean `{keyword}`?"));
            if written.len() > 2 { mend } else { mend.unlikely() }
        };
        near.into_iter().map(mend).collect()
    }

    /// A sign too many, at the fault.
    pub(super) fn stray_sign(&self) -> Option<Mend> {
        let (at, kind) = (self.at, self.kind(self.at));
        let is_sign = (Kind::LeftParen..Kind::Name).contains(&kind) && (kind.closes_bracket() || !self.starts_line(at));
        // Before an operand these mean something in other languages.
        let is_prefix = matches!(kind, Kind::Caret | Kind::Star | Kind::Ampersand) && self.before(at) != kind;
        let mend = (is_sign && !is_prefix).then(|| self.saying("remove it", [self.remove(at, at)]).unlikely())?;
        Some(if kind.closes_bracket() {
            mend.because(self, at, format!("this `{}` closes nothing", self.word(at)))
        } else {
            mend
        })
    }

    /// A word or a sign that is missing just before the fault.
    pub(super) fn omissions(&self) -> Vec<Mend> {
        let Some(last) = self.at.checked_sub(1) else { return Vec::new() };
        let signs: &[&str] = match self.kind(self.first) {
            Kind::If | Kind::Elsif => &[" then", ")", "]", ","],
            Kind::While | Kind::With | Kind::Lock => &[" do", ")", "]", ","],
            Kind::For => &[" do", " to", " in", ")", "]", ","],
            Kind::Case | Kind::Typecase => &[" of"],
            _ if !self.is_script() => &[";", ")", "]", ",", " =", " =>"],
            Kind::Type | Kind::Const => &[" =", ")", "]", ",", "}"],
            Kind::Var
                if self.kind(self.at) == Kind::Number
                    && self.at <= self.first + 4
                    && last > self.first
                    && self.kind(last) == Kind::Name =>
            {
                &[" :="]
            }
            Kind::Bar | Kind::Except => &[" =>"],
            _ => &[")", "]", "}", ","],
        };
        let omission = |sign: &&str| {
            let sign = self.spelt(sign);
            let mend = self.saying(format!("write `{}` here", sign.trim()), [self.suffix(last, &sign)]);
            if self.starts_line(self.at) { mend } else { mend.unlikely() }
        };
        signs.iter().map(omission).collect()
    }
}
