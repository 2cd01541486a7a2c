//! Memory that holds one function of machine code.

use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, default_libcall_names};

pub(super) struct Executable {
    /// Taken only to be freed.
    module: Option<Box<JITModule>>,
    address: usize,
}

// SAFETY: nothing is done with a shared module; it is touched again only to free it.
unsafe impl Sync for Executable {}

impl Drop for Executable {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: whoever keeps the address keeps this beside it.
            unsafe { module.free_memory() }
        }
    }
}

impl Executable {
    /// `define` puts the function in the module. `None` if that fails, or the host allows no code.
    pub fn new(define: impl FnOnce(&mut JITModule) -> Option<FuncId>) -> Option<Self> {
        let mut flags = settings::builder();
        for (name, value) in [
            // The builder has already done all that leaves values unchanged.
            ("opt_level", "none"),
            ("enable_verifier", if cfg!(test) { "true" } else { "false" }),
            ("unwind_info", "false"),
            // A large program spills more than the stack's guard page.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        let module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        let mut code = Self { module: Some(Box::new(module)), address: 0 };
        let module = code.module.as_mut()?;
        let id = define(module)?;
        module.finalize_definitions().ok()?;
        code.address = module.get_finalized_function(id).expose_provenance();
        Some(code)
    }

    /// Of the function, for as long as this lives.
    pub fn address(&self) -> *const u8 {
        std::ptr::with_exposed_provenance(self.address)
    }
}
