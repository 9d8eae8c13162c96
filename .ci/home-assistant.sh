# Source this in bash: it installs Home Assistant core, which needs a Python of its own, and exports
# QUIETHEAT_TEST_HOME_ASSISTANT. It needs micromamba. The environment lies outside the checkout, and is reused.

home_assistant_version=2026.12.2
home_assistant_dir="${XDG_CACHE_HOME:-$HOME/.cache}/quietheat/home-assistant-$home_assistant_version"

if [ ! -e "$home_assistant_dir/.installed" ]; then
    rm -rf "$home_assistant_dir"
    micromamba create --yes --quiet --prefix "$home_assistant_dir" --override-channels --channel conda-forge \
        python=3.14 uv &&
        # Beside the core: what its MQTT integration imports.
        "$home_assistant_dir/bin/uv" pip install --quiet --python "$home_assistant_dir/bin/python" \
            "homeassistant==$home_assistant_version" paho-mqtt==2.1.0 ifaddr==0.2.0 aiohasupervisor==0.11.0 &&
        touch "$home_assistant_dir/.installed" || return 1
fi

export QUIETHEAT_TEST_HOME_ASSISTANT="$home_assistant_dir/bin/python"
