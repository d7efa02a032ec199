"""The ASCII protocol of ADAM-4000 and ICP DAS modules. Only commands that read are sent."""
