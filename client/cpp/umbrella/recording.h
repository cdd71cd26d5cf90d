#pragma once

// Installed as <fleetlio/recording.h>.
#include "client/recording/recording.h"
