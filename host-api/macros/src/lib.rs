//! The derives and attributes of the `tercet` crate, which documents them.
//!
//! This is an inner crate, outside the promise of compatibility: hosts use them through `tercet`.
//!
//! They describe items to `tercet::__private` and decide nothing about script types: the engine checks each
//! description against what it compiles to, so a wrong one is an error at registration.

mod attributes;
mod data;
mod export;
mod native;
mod object;
mod owner;

use proc_macro::TokenStream;
use syn::{DeriveInput, parse_macro_input};

#[proc_macro_attribute]
pub fn export(arguments: TokenStream, item: TokenStream) -> TokenStream {
    export::expand(arguments.into(), parse_macro_input!(item)).into()
}

#[proc_macro_derive(Record, attributes(tercet))]
pub fn record(input: TokenStream) -> TokenStream {
    derive(input, data::record)
}

#[proc_macro_derive(Enum, attributes(tercet))]
pub fn enumeration(input: TokenStream) -> TokenStream {
    derive(input, data::enumeration)
}

#[proc_macro_derive(Union, attributes(tercet))]
pub fn union(input: TokenStream) -> TokenStream {
    derive(input, data::union)
}

#[proc_macro_derive(Object, attributes(tercet))]
pub fn object(input: TokenStream) -> TokenStream {
    derive(input, object::derive)
}

fn derive(input: TokenStream, expand: fn(&DeriveInput) -> syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    expand(&parse_macro_input!(input as DeriveInput)).unwrap_or_else(syn::Error::into_compile_error).into()
}
