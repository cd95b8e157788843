namespace OrleansOverlay.Lab.Measures;

/// <summary>The symmetric tridiagonal matrix that Lanczos builds. Its eigenvalues lie in [−1, 1], and only the top one is wanted.</summary>
internal sealed class Tridiagonal
{
    private readonly List<double> diagonal = [];
    private readonly List<double> beside = [];

    public void Add(double onDiagonal, double besideNext)
    {
        diagonal.Add(onDiagonal);
        beside.Add(besideNext);
    }

    /// <summary>Bisection for the value, then inverse iteration for the unit vector.</summary>
    public (double Value, double[] Vector) TopEigenpair()
    {
        var pivots = new double[diagonal.Count];
        var (low, high) = (-1.0, 1.5);
        while (high - low > 1e-13)
        {
            var middle = (low + high) / 2;
            (low, high) = Factor(middle, pivots) ? (low, middle) : (middle, high);
        }

        Factor(high + 1e-13, pivots);
        var vector = Array.ConvertAll(pivots, _ => 1.0);
        for (var round = 0; round < 3; round++)
        {
            Solve(pivots, vector);
            var norm = Math.Sqrt(vector.Sum(value => value * value));
            vector = Array.ConvertAll(vector, value => value / norm);
        }

        return (high, vector);
    }

    /// <summary>Factors shift·I − T. Every pivot is positive exactly when the shift is above every eigenvalue.</summary>
    private bool Factor(double shift, double[] pivots)
    {
        for (var i = 0; i < pivots.Length; i++)
        {
            pivots[i] = shift - diagonal[i] - (i == 0 ? 0 : beside[i - 1] * beside[i - 1] / pivots[i - 1]);
            if (pivots[i] <= 0)
            {
                return false;
            }
        }

        return true;
    }

    private void Solve(double[] pivots, double[] vector)
    {
        for (var i = 1; i < vector.Length; i++)
        {
            vector[i] += beside[i - 1] * vector[i - 1] / pivots[i - 1];
        }

        vector[^1] /= pivots[^1];
        for (var i = vector.Length - 2; i >= 0; i--)
        {
            vector[i] = (vector[i] + (beside[i] * vector[i + 1])) / pivots[i];
        }
    }
}
