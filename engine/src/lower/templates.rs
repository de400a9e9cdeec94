//! Big constants that hold lists or maps, and so must be built anew at each use. Each gets one procedure that writes
//! it to an address, so that the code does not grow with the uses, nor with how often one constant holds another.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Lowerer;
use super::places::Location;
use crate::bytecode::{Callee, Reg, Region};
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::program::{Body, ModuleId, ProcId, Procedure};
use crate::types::{Class, Formal, Mode, ProcedureKind, Raises, Signature, Type, TypeId};

/// Each of them is made anew, so sharing cannot save a value that doubles with each line.
const MOST_COLLECTIONS: u32 = 1 << 22;

/// What a procedure writes.
#[derive(Clone)]
pub enum Template {
    Value(Const, TypeId),
    /// The first values of the fields of a new object of this type.
    Fields(TypeId),
}

#[derive(Default)]
pub struct Templates {
    /// By the constant's hash, or none for fields.
    procedures: HashMap<(Option<u64>, TypeId, ModuleId), (ProcId, Template)>,
    /// Those that have no code yet. They wait, because constants nest deeper than lowering may recurse.
    unwritten: Vec<(ProcId, Template)>,
}

impl Lowerer<'_> {
    pub fn call_template(&mut self, template: Template, address: Reg) {
        if matches!(&template, Template::Value(constant, _) if constant.collections() > MOST_COLLECTIONS) {
            let message = format!("this value starts with more than {MOST_COLLECTIONS} lists and maps");
            let help = "give each union a first variant with less in it";
            return self.diagnostics.push(Diagnostic::error(self.code.span, message).help(help));
        }
        let procedure = self.template_procedure(template);
        let window = self.code.push(Class::Int, address);
        self.code.call(Callee::Direct(procedure), window, &[Class::Int], &[], &[]);
    }

    fn template_procedure(&mut self, template: Template) -> ProcId {
        let key = match template {
            Template::Value(ref constant, ty) => (Some(constant.hash()), ty, self.module()),
            Template::Fields(ty) => (None, ty, self.module()),
        };
        match (self.templates.procedures.get(&key), &template) {
            (Some((_, Template::Value(known, _))), Template::Value(constant, _)) if !known.is_identical(constant) => {}
            (Some(&(id, _)), _) => return id,
            (None, _) => {}
        }
        let (name, module, span) = (self.program.names.intern("initial value"), self.module(), self.code.span);
        let formal = Formal { name, mode: Mode::Value, is_shared: false, ty: TypeId::ADDRESS, default: None, span };
        let signature =
            Signature { kind: ProcedureKind::Procedure, formals: vec![formal], result: None, raises: Raises::Any };
        let signature = self.program.types.add(Type::Procedure(Arc::new(signature)));
        let procedure =
            Procedure { name, module, signature, span, is_isolated: true, has_type_rule: false, body: Body::Missing };
        let id = self.program.procedures.add(procedure);
        self.templates.procedures.insert(key, (id, template.clone()));
        self.templates.unwritten.push((id, template));
        id
    }

    /// Gives code to the templates that the procedure just emitted was the first to use.
    pub fn write_templates(&mut self) {
        while let Some((id, template)) = self.templates.unwritten.pop() {
            self.code.span = self.program.procedures[id].span;
            let (mut code, _) = self.with_frame(vec![Class::Int], Vec::new(), None, |this| {
                match template {
                    Template::Value(constant, ty) => {
                        this.store_parts(Location::at(Reg(0), 0, Region::Unknown), &constant, ty)
                    }
                    Template::Fields(class) => this.store_initial_fields(Reg(0), class, &[]),
                }
                this.return_nothing();
            });
            code.is_part = true;
            self.install(id, code);
        }
    }
}
