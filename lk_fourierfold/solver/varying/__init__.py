"""How the orbits differ from the mean one."""
