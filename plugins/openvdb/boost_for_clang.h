// Must come before OpenVDB's headers. The Boost 1.74 that they include names the values before and after each value of
// an enum, which nothing uses and which Clang 16 and later refuse where they are out of range.
#pragma once

#include <type_traits>

#ifdef __clang__
#define BOOST_MPL_AUX_STATIC_CAST_HPP_INCLUDED
#define BOOST_MPL_AUX_STATIC_CAST(T, value) static_cast<T>(std::is_enum_v<T> ? 0 : (value))
#endif
