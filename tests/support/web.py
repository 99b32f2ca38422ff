from django.core.files.uploadedfile import SimpleUploadedFile


def csv_file(text, name="prices.csv"):
    return SimpleUploadedFile(name, text.encode())
