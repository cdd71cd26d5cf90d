"""For catkin, which installs a Python package through this file."""

from setuptools import setup

setup(name="fleetlio_ros", version="0.1.0", packages=["fleetlio_ros"])
