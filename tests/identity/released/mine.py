from linksim.detection import MMSE


class Mine:
    def detect(self, y, h, noise_var, constellation):
        return MMSE().detect(y, h, noise_var, constellation)
