// Exports a kernel with its signature as the compiler sees it, and a way to call it.
#pragma once

namespace shim {

template <class... Parameters>
const char* signature(void (*)(Parameters...)) {
    return __PRETTY_FUNCTION__;
}

template <class... Parameters>
const unsigned long* sizes(void (*)(Parameters...)) {
    static const unsigned long each[] = {sizeof(Parameters)..., 0};
    return each;
}

// A braced list is evaluated in order, unlike a call's arguments.
template <class... Parameters>
struct Call {
    Call(void (*kernel)(Parameters...), Parameters... values) { kernel(values...); }
};

template <class... Parameters>
void call(void (*kernel)(Parameters...), void** arguments) {
    Call<Parameters...>{kernel, *static_cast<Parameters*>(*arguments++)...};
}

}  // namespace shim

#define SHIM_ENTRY(name)                                                                    \
    extern "C" const char* signature_of_##name() { return shim::signature(gpusim::name); }  \
    extern "C" const unsigned long* sizes_of_##name() { return shim::sizes(gpusim::name); } \
    extern "C" void call_##name(void** arguments) { shim::call(gpusim::name, arguments); }
