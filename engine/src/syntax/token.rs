//! The words and signs of every spelling.

use crate::source::Spelling;

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    /// A script's line ends before it. Never so for a token that carries on the line above, such as `.`.
    pub starts_line: bool,
    /// The indentation of its line, which guides recovery.
    pub indent: u8,
    /// For a token that a [mend](super::mend) supplies, the number of its text among the supplied words; else 0.
    pub supplied: u8,
    pub start: u32,
    pub end: u32,
}

impl Token {
    #[inline]
    pub fn text<'s>(self, source: &'s str, supplied: &'s [String]) -> &'s str {
        match self.supplied {
            0 => &source[self.start as usize..self.end as usize],
            number => &supplied[usize::from(number) - 1],
        }
    }
}

macro_rules! kinds {
    (signs { $($sign:ident $symbol:literal)* } keywords { $($keyword:ident $word:literal)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(super) enum Kind {
            $($sign,)*
            $($keyword,)*
        }

        impl Kind {
            const KEYWORDS: &[Kind] = &[$(Kind::$keyword),*];

            /// As a script writes it.
            pub fn text(self) -> &'static str {
                match self {
                    $(Kind::$sign => $symbol,)*
                    $(Kind::$keyword => $word,)*
                }
            }

            #[allow(non_upper_case_globals)]
            #[inline]
            fn from_lower_case(word: &[u8]) -> Option<Kind> {
                $(const $keyword: &[u8] = $word.as_bytes();)*
                match word {
                    $($keyword => Some(Kind::$keyword),)*
                    _ => None,
                }
            }
        }
    };
}

kinds! {
    signs {
        EndOfFile "" LineEnd "" Error "" Number "" Char "" Text ""
        InterpolationStart "$\"" Piece "" HoleStart "{" Format ":" HoleEnd "}" InterpolationEnd "\""
        AssertStart "<*" AssertEnd "*>"
        LeftParen "(" RightParen ")" LeftBracket "[" RightBracket "]" LeftBrace "{" RightBrace "}"
        Comma "," Semicolon ";" Colon ":" Dot "." DotDot ".." Caret "^" Bar "|" Arrow "->" FatArrow "=>" Subtype "<:"
        Assign ":=" PlusAssign "+=" MinusAssign "-=" StarAssign "*=" SlashAssign "/=" AmpersandAssign "&="
        Equal "=" NotEqual "!=" Less "<" LessEqual "<=" Greater ">" GreaterEqual ">="
        Plus "+" Minus "-" Star "*" Slash "/" Ampersand "&" Coalesce "??" Sequence ">>"
        Name ""
    }
    keywords {
        And "and" Any "any" Array "array" As "as" Begin "begin" Bits "bits" Branded "branded" By "by" Case "case"
        Const "const" Continue "continue" Div "div" Do "do" Else "else" Elsif "elsif" End "end" Eval "eval"
        Except "except" Exception "exception" Exit "exit" Exports "exports" Finally "finally" For "for" From "from"
        Generic "generic" If "if" Import "import" In "in" Interface "interface" Lock "lock" Loop "loop"
        Methods "methods" Mod "mod" Module "module" Not "not" Object "object" Of "of" Or "or" Otherwise "otherwise"
        Overrides "overrides" Procedure "procedure" Publish "publish" Raise "raise" Raises "raises"
        Readonly "readonly" Record "record" Ref "ref" Repeat "repeat" Return "return" Reveal "reveal" Root "root"
        Run "run" Set "set" Stop "stop" Then "then" To "to" Try "try" Type "type" Typecase "typecase"
        Unsafe "unsafe" Until "until" Untraced "untraced" Value "value" Var "var" While "while" With "with"
    }
}

impl Kind {
    /// The keyword that `word` is in a spelling, or else `Name`.
    #[inline]
    pub fn of_word(word: &[u8], spelling: Spelling) -> Kind {
        if spelling != Spelling::Modula3 {
            return Kind::from_lower_case(word).filter(|kind| !kind.is_name_in_scripts()).unwrap_or(Kind::Name);
        }
        let mut lower = [0; "overrides".len()];
        if word.len() > lower.len() || !word.iter().all(u8::is_ascii_uppercase) {
            return Kind::Name;
        }
        let lower = &mut lower[..word.len()];
        lower.copy_from_slice(word);
        lower.make_ascii_lowercase();
        match Kind::from_lower_case(lower) {
            None | Some(Kind::Continue | Kind::Otherwise | Kind::Publish | Kind::Run | Kind::Stop) => Kind::Name,
            Some(keyword) => keyword,
        }
    }

    fn is_name_in_scripts(self) -> bool {
        matches!(self, Kind::Any | Kind::Bits | Kind::From | Kind::Root | Kind::Set | Kind::Value)
    }

    pub fn is_keyword(self) -> bool {
        self > Kind::Name
    }

    /// A name or a keyword.
    pub fn is_word(self) -> bool {
        self >= Kind::Name
    }

    pub fn opens_bracket(self) -> bool {
        matches!(self, Kind::LeftParen | Kind::LeftBracket | Kind::LeftBrace | Kind::HoleStart | Kind::AssertStart)
    }

    pub fn closes_bracket(self) -> bool {
        matches!(self, Kind::RightParen | Kind::RightBracket | Kind::RightBrace | Kind::HoleEnd | Kind::AssertEnd)
    }

    /// Whether it is a sign or keyword that no operand takes in.
    pub fn ends_operand(self) -> bool {
        (Kind::Assign..=Kind::Sequence).contains(&self)
            || matches!(self, Kind::Comma | Kind::RightParen | Kind::RightBracket)
            || matches!(
                self,
                Kind::And | Kind::Or | Kind::Div | Kind::Mod | Kind::Then | Kind::Do | Kind::To | Kind::End
            )
    }

    /// Whether it ends a run of statements.
    pub fn closes_statements(self) -> bool {
        use Kind::*;
        matches!(self, End | Else | Elsif | Until | Except | Finally | Bar | EndOfFile)
    }
}

pub(super) fn starts_name(letter: char) -> bool {
    letter == '_' || unicode_ident::is_xid_start(letter)
}

/// Whether a script may declare `word` as a name.
pub fn is_name(word: &str) -> bool {
    word.starts_with(starts_name)
        && word.chars().all(unicode_ident::is_xid_continue)
        && Kind::of_word(word.as_bytes(), Spelling::Script) == Kind::Name
}

/// The words that have a meaning in a spelling, as it writes them.
pub(super) fn keywords(spelling: Spelling) -> Vec<String> {
    if spelling != Spelling::Modula3 {
        let in_declarations = (spelling == Spelling::Declarations).then_some("property");
        return script_keywords().chain(in_declarations).map(str::to_owned).collect();
    }
    let words = Kind::KEYWORDS.iter().map(|kind| kind.text().to_uppercase());
    words.filter(|word| Kind::of_word(word.as_bytes(), spelling).is_keyword()).collect()
}

/// The words that have a meaning in scripts, reserved or not, for completion.
pub fn script_keywords() -> impl Iterator<Item = &'static str> {
    use Kind::*;
    let is_used = |kind: &&Kind| {
        !matches!(kind, Begin | Exports | Generic | Interface | Methods | Module | Overrides | Reveal | Unsafe)
    };
    let unreserved = "def export fork future guard isolated list map method operation operator optional out override \
                      process shared union";
    Kind::KEYWORDS.iter().filter(is_used).map(|kind| kind.text()).chain(unreserved.split(' '))
}
