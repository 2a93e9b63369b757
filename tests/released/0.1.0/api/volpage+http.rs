// A released API, as code that must go on compiling. Never edit it: mend what broke it.
const _: () = { fn field(value: &volpage::HttpOptions) { if let volpage::HttpOptions { connect_timeout: field, .. } = value { let _: *const std::time::Duration = &raw const *field; } } };
const _: () = { fn field(value: &volpage::HttpOptions) { if let volpage::HttpOptions { read_ahead_bytes: field, .. } = value { let _: *const u64 = &raw const *field; } } };
const _: () = { fn field(value: &volpage::HttpOptions) { if let volpage::HttpOptions { retries: field, .. } = value { let _: *const u32 = &raw const *field; } } };
const _: () = { fn field(value: &volpage::HttpOptions) { if let volpage::HttpOptions { retry_pause: field, .. } = value { let _: *const std::time::Duration = &raw const *field; } } };
const _: () = { fn field(value: &volpage::HttpOptions) { if let volpage::HttpOptions { timeout: field, .. } = value { let _: *const std::time::Duration = &raw const *field; } } };
const _: () = { fn traits(value: Box<volpage::HttpOptions>) -> Box<impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + ?Sized> { value } };
use volpage::HttpOptions as _;
const _: () = { fn with_fresh_headers(a0: volpage::HttpOptions, a1: impl std::ops::Fn() -> std::io::Result<std::vec::Vec<(std::string::String, std::string::String)>> + std::marker::Send + std::marker::Sync + 'static) -> volpage::HttpOptions { <volpage::HttpOptions>::with_fresh_headers(a0, a1) } };
const _: () = { fn with_header(a0: volpage::HttpOptions, a1: impl std::convert::Into<std::string::String>, a2: impl std::convert::Into<std::string::String>) -> volpage::HttpOptions { <volpage::HttpOptions>::with_header(a0, a1, a2) } };
const _: () = { fn with_read_ahead_bytes(a0: volpage::HttpOptions, a1: u64) -> volpage::HttpOptions { <volpage::HttpOptions>::with_read_ahead_bytes(a0, a1) } };
const _: () = { fn with_retries(a0: volpage::HttpOptions, a1: u32, a2: std::time::Duration) -> volpage::HttpOptions { <volpage::HttpOptions>::with_retries(a0, a1, a2) } };
const _: () = { fn with_root_certificates(a0: volpage::HttpOptions, a1: impl std::convert::Into<std::vec::Vec<u8>>) -> volpage::HttpOptions { <volpage::HttpOptions>::with_root_certificates(a0, a1) } };
const _: () = { fn with_timeout(a0: volpage::HttpOptions, a1: std::time::Duration) -> volpage::HttpOptions { <volpage::HttpOptions>::with_timeout(a0, a1) } };
const _: () = { fn traits(value: Box<volpage::HttpStorage>) -> Box<impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + volpage::Storage + ?Sized> { value } };
use volpage::HttpStorage as _;
const _: () = { fn name<'this>(a0: &'this volpage::HttpStorage) -> &'this str { <volpage::HttpStorage>::name(a0) } };
const _: () = { fn open(a0: &str, a1: &volpage::HttpOptions) -> std::result::Result<volpage::HttpStorage, volpage::SourceError> { <volpage::HttpStorage>::open(a0, a1) } };
const _: () = { fn open_url(a0: &str, a1: &volpage::HttpOptions) -> std::result::Result<volpage::VpgFile, volpage::SourceError> { <volpage::VpgFile>::open_url(a0, a1) } };
