from tests.books.loaded import office_fixtures

loaded_book, office = office_fixtures("example-fibre")
